// The panel with the JVM's verdict, and the problems that lead to it.

import { attempt, button, byId, element } from "./dom";
import type { Editor } from "./editor";
import type { Analysis, Problem } from "./protocol";

interface Headline {
  title: string;
  sentence: string;
}

function headline({ verdict, release, isComputed }: Analysis): Headline {
  const error = verdict.error?.replace(/^java\.lang\./, "") ?? "";
  const computed = isComputed ? ", with the limits and frames that “Compute frames” filled in" : "";
  switch (verdict.kind) {
    case "accepted":
      return { title: "Accepted", sentence: `Java ${release} loads, verifies and links this${computed}.` };
    case "rejected":
      return { title: error, sentence: `Java ${release} rejects this.` };
    case "unlinked":
      return { title: error, sentence: `Java ${release} loads this, and throws when it runs the code below.` };
    case "undecided": {
      const what = verdict.missing ?? "a class or member";
      return { title: "Undecided", sentence: `The verdict of Java ${release} depends on ${what}, which this page does not have.` };
    }
    case "broken":
      return { title: "No class yet", sentence: "The source has errors." };
    case "empty":
      return { title: "No class yet", sentence: "Write one, pick an example, or drop a class or a jar here." };
  }
}

export class VerdictPanel {
  constructor(
    private readonly editor: Editor,
    private readonly readAs: (extension: string) => void,
  ) {}

  show(analysis: Analysis): void {
    this.setHeadline(analysis.verdict.kind, headline(analysis));
    const items = analysis.problems.map((problem) => this.problemItem(problem));
    const other = analysis.betterLanguage;
    if (other) {
      const choice = button("fix", `Read it as ${other.name}`, () => this.readAs(other.extension));
      items.unshift(element("li", "advice", element("p", "", `This looks like ${other.name}.`), choice));
    }
    byId("problems", HTMLElement).replaceChildren(...items);
  }

  showFailure(reason: string): void {
    this.setHeadline("failed", { title: "Not judged", sentence: reason });
    byId("problems", HTMLElement).replaceChildren();
  }

  private setHeadline(kind: string, { title, sentence }: Headline): void {
    const box = byId("verdict", HTMLElement);
    box.dataset.kind = kind;
    // A screen reader reads out every change.
    if (box.textContent !== title + sentence) box.replaceChildren(element("strong", "", title), element("span", "", sentence));
  }

  private problemItem(problem: Problem): HTMLElement {
    const line = this.editor.view.state.doc.lineAt(problem.from).number;
    const notes = problem.notes.map((note) => element("small", "", note));
    const go = element("button", "go", element("b", "", `Line ${line}`), element("span", "", problem.message, ...notes));
    go.onclick = () => {
      this.editor.view.focus();
      this.editor.reveal(problem);
    };
    const item = element("li", problem.severity, go);
    if (problem.hasFix) item.append(button("fix", "Insert frames and limits", () => attempt(this.editor.fix(problem.from))));
    return item;
  }
}
