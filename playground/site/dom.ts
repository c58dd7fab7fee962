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

export function button(className: string, label: string, run: () => void): HTMLButtonElement {
  const made = element("button", className, label);
  made.onclick = run;
  return made;
}

export function save(name: string, bytes: Uint8Array<ArrayBuffer>): void {
  const anchor = element("a", "");
  anchor.href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  anchor.download = name;
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}

/** A button of a notice. */
export interface Choice {
  label: string;
  run: () => void;
}

let noticeTimer: number | undefined;

/** A message at the foot of the page. It goes with the next edit, and a plain remark after a while. */
export function notify(message: string, kind: "info" | "warning" | "error" = "info", choices: Choice[] = []): void {
  dismissNotice();
  const choice = ({ label, run }: Choice) =>
    button("", label, () => {
      dismissNotice();
      run();
    });
  const buttons = element("span", "choices", ...choices.map(choice), button("quiet", "Close", dismissNotice));
  byId("notice", HTMLElement).replaceChildren(element("div", kind, element("span", "words", message), buttons));
  if (kind === "info") noticeTimer = window.setTimeout(dismissNotice, choices.length > 0 ? 20_000 : 6000);
}

export function dismissNotice(): void {
  clearTimeout(noticeTimer);
  byId("notice", HTMLElement).replaceChildren();
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Lets work run on, and shows its failure. */
export function attempt(work: Promise<unknown>): void {
  work.catch((error: unknown) => notify(messageOf(error), "error"));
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
