// What `verify` and `link` say of the whole jar. That can take long, so it has a worker of its own.

import { attempt, byId, counted, element, messageOf } from "./dom";
import { Engine } from "./engine";
import type { Bytes, FindingRow, Item, JarVerdict } from "./protocol";

export class Overview {
  private engine: Engine | undefined;

  constructor(private readonly choose: (item: Item) => Promise<void>) {}

  start(name: string, bytes: Bytes, release: number | null): void {
    this.stop();
    const engine = new Engine((step) => this.showStatus("busy", `${step}…`));
    this.engine = engine;
    this.showStatus("busy", "Checking…");
    const judge = async () => {
      await engine.ask("open", { name }, bytes);
      return engine.ask("overview", { release });
    };
    void judge()
      .catch(messageOf)
      .then((result) => {
        if (engine !== this.engine) return;
        engine.stop();
        if (typeof result === "string") this.showStatus("failed", result);
        else this.show(result);
      });
  }

  stop(): void {
    this.engine?.stop();
    this.engine = undefined;
    byId("findings", HTMLElement).replaceChildren();
  }

  private showStatus(kind: string, ...lines: string[]): void {
    byId("findings-tab", HTMLElement).dataset.kind = kind;
    byId("finding-count", HTMLElement).textContent = kind === "busy" ? "…" : "?";
    byId("summary", HTMLElement).replaceChildren(...lines.map((line) => element("p", "", line)));
  }

  private show({ release, classes, rejected, undecided, unlinked, missing, findings, leftOut }: JarVerdict): void {
    const errors = rejected + unlinked;
    const accepted = classes - rejected - undecided;
    const lines = [
      `Verifying for Java ${release}: of ${counted(classes, "class")}, ${accepted.toLocaleString("en")} accepted, ${rejected.toLocaleString("en")} rejected and ${undecided.toLocaleString("en")} undecided.`,
      `Linking: ${counted(unlinked, "further error")}.`,
    ];
    if (missing > 0) lines.push(`It uses ${counted(missing, "class")} that this page does not have.`);
    if (leftOut > 0) lines.push(`The list leaves out ${counted(leftOut, "finding")}.`);
    const isOpen = findings.length > 0;
    this.showStatus(errors > 0 ? "rejected" : isOpen ? "undecided" : "accepted", ...lines);
    byId("finding-count", HTMLElement).textContent = errors > 0 ? errors.toLocaleString("en") : isOpen ? "?" : "✓";
    byId("findings", HTMLElement).replaceChildren(...findings.map((finding) => this.item(finding)));
  }

  private item({ error, place, message, item }: FindingRow): HTMLElement {
    const title = element("b", "", error?.replace(/^java\.lang\./, "") ?? "Undecided");
    const go = element("button", "go", element("span", "", title, ` ${place}`, element("small", "", message)));
    go.disabled = item === null;
    go.onclick = () => item && attempt(this.choose(item));
    return element("li", error === null ? "warning" : "error", go);
  }
}
