// Elements are built from text alone, so no name from a class can become markup.

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function byId<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;
}

let noticeTimer: number | undefined;

/** A line at the foot of the page. An error stays until it is closed. */
export function notify(message: string, kind: "info" | "error" = "info"): void {
  const notice = byId("notice", HTMLElement);
  const close = element("button", "quiet", "Close");
  close.onclick = () => notice.replaceChildren();
  notice.replaceChildren(element("div", kind, element("span", "", message), close));
  clearTimeout(noticeTimer);
  if (kind === "info") noticeTimer = window.setTimeout(() => notice.replaceChildren(), 6000);
}

/** Lets work run on, and shows its failure. */
export function attempt(work: Promise<unknown>): void {
  work.catch((error: unknown) => notify(error instanceof Error ? error.message : String(error), "error"));
}

/** Runs `work` once at a time. Requests made meanwhile become one more run. */
export function coalesced(work: () => Promise<void>): () => void {
  let state: "idle" | "running" | "stale" = "idle";
  const run = (): void => {
    if (state !== "idle") {
      state = "stale";
      return;
    }
    state = "running";
    attempt(
      work().finally(() => {
        const again = state === "stale";
        state = "idle";
        if (again) run();
      }),
    );
  };
  return run;
}
