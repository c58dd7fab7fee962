// Keeps the engine's view of the text, and the verdict, up to date with the editor.

import { byId, messageOf } from "./dom";
import type { Editor } from "./editor";
import type { Engine } from "./engine";
import type { Analysis } from "./protocol";
import type { VerdictPanel } from "./verdict";

export class Analyser {
  /** Counts the changes of the text and the settings. */
  private version = 0;
  private latest = { version: -1, done: Promise.resolve(false) };

  constructor(
    private readonly engine: Engine,
    private readonly editor: Editor,
    private readonly panel: VerdictPanel,
    private readonly onAnalysis: (analysis: Analysis) => void,
  ) {}

  changed(): void {
    this.version += 1;
    if (document.body.dataset.state !== "loading") document.body.dataset.state = "busy";
  }

  /** Tells whether the engine has the text. While one analysis runs, further changes wait and share the next. */
  async analysed(): Promise<boolean> {
    if (this.latest.version !== this.version) {
      const running = this.latest;
      await running.done;
      if (running === this.latest) this.latest = { version: this.version, done: this.analyse(this.version) };
    }
    return this.latest.done;
  }

  private async analyse(version: number): Promise<boolean> {
    const { absence } = this.editor.about;
    const result = absence ?? (await this.engine.ask("analyse", this.editor.source).catch(messageOf));
    const analysis = typeof result === "string" ? undefined : result;
    if (version !== this.version) return analysis !== undefined;
    const download = byId("download", HTMLButtonElement);
    download.disabled = !analysis || ["broken", "empty"].includes(analysis.verdict.kind);
    download.textContent = analysis && analysis.classes > 1 ? "Download classes" : "Download class";
    this.editor.mark(analysis?.problems ?? []);
    document.body.dataset.state = "ready";
    if (typeof result === "string") {
      this.panel.showFailure(result);
      return false;
    }
    this.panel.show(result);
    this.onAnalysis(result);
    return true;
  }
}
