// The open jar or class file: what of it is in the editor, and the edits that it has kept.

import type { Analyser } from "./analysis";
import { Browser } from "./browser";
import { type Choice, attempt, byId, messageOf, notify, save } from "./dom";
import type { Editor } from "./editor";
import type { Engine } from "./engine";
import { Overview } from "./overview";
import type { Consent, Item, Opened, PatchReport } from "./protocol";

const NO_CONSENT: Consent = { force: false, dropSignature: false };

/** What is in the editor. */
interface Shown {
  item: Item;
  /** Its text, as the jar has it. */
  text: string;
  /** Whether the last of the edits is of this text. A further one takes its place. */
  isEdited: boolean;
}

export class Jar {
  private file: { name: string; isArchive: boolean } | undefined;
  private shown: Shown | undefined;
  private edits: { item: Item; text: string }[] = [];
  private isDownloaded = true;
  private queue: Promise<unknown> = Promise.resolve();
  private readonly browser: Browser;
  private readonly overview: Overview;

  constructor(
    private readonly engine: Engine,
    private readonly editor: Editor,
    private readonly analyser: Analyser,
  ) {
    const choose = (item: Item) => this.afterKeeping(() => this.show(item));
    this.browser = new Browser(engine, choose);
    this.overview = new Overview(choose);
    byId("undo-edit", HTMLElement).onclick = () => attempt(this.afterKeeping(() => this.undo()));
    byId("download-jar", HTMLElement).onclick = () => attempt(this.download());
  }

  get isOpen(): boolean {
    return this.file !== undefined;
  }

  get isLoneClass(): boolean {
    return this.file?.isArchive === false;
  }

  get hasUnsavedEdits(): boolean {
    return this.isOpen && (!this.isDownloaded || (this.shown !== undefined && this.editor.text !== this.shown.text));
  }

  mayDiscard(): boolean {
    return !this.hasUnsavedEdits || confirm("Your changes have not been downloaded. Discard them?");
  }

  /** The engine has just opened it. */
  async open(name: string, { isArchive, release }: Opened): Promise<void> {
    if (!this.file) this.editor.putAside();
    this.setFile({ name, isArchive });
    this.editor.open("", { name, release, auto: false, absence: "Choose a class." });
    await this.browser.open(name);
    await this.judge();
  }

  /** Goes back to the user's own text. */
  async close(): Promise<void> {
    if (!this.file) return;
    await this.inTurn(() => this.engine.ask("close", {}));
    this.setFile(undefined);
    this.editor.takeBack();
  }

  /** Has the whole file judged anew. */
  async judge(): Promise<void> {
    const { file } = this;
    if (!file) return;
    const { bytes } = await this.engine.file("saveOpened");
    if (file === this.file) this.overview.start(file.name, bytes, this.editor.about.release);
  }

  download(otherwise?: Choice): Promise<void> {
    const download = async () => {
      const { name, bytes } = await this.engine.file("saveOpened");
      save(name, bytes);
      this.isDownloaded = true;
    };
    return this.afterKeeping(download, NO_CONSENT, otherwise);
  }

  private setFile(file: Jar["file"]): void {
    this.file = file;
    this.shown = undefined;
    this.edits = [];
    this.isDownloaded = true;
    this.overview.stop();
    byId("archive", HTMLElement).hidden = !file;
    byId("undo-edit", HTMLElement).hidden = true;
    byId("download-jar", HTMLElement).hidden = !file?.isArchive;
    byId("download", HTMLElement).classList.toggle("primary", !file?.isArchive);
  }

  /** One step at a time, with the editor locked, so that no text goes to the wrong class. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.queue.then(() => this.editor.whileLocked(work));
    this.queue = done.catch(() => undefined);
    return done;
  }

  /** Puts an edit into the jar, and then goes on with `next`. If `patch` refuses, the user chooses how to go on. */
  private afterKeeping(next: () => Promise<void>, consent = NO_CONSENT, otherwise?: Choice): Promise<void> {
    return this.inTurn(async () => {
      const report = await this.keep(consent);
      if (report && !report.isKept) {
        notify(["The edit is not in the file yet.", ...report.messages].join("\n"), "error", [
          ...this.waysOn(report, next, consent),
          ...(otherwise ? [otherwise] : []),
        ]);
        return;
      }
      await next();
      if (!report) return;
      const undo = { label: "Undo", run: () => attempt(this.afterKeeping(() => this.undo())) };
      notify([...report.edits, ...report.messages].join("\n"), report.messages.length > 0 ? "warning" : "info", [undo]);
    });
  }

  private waysOn(report: PatchReport, next: () => Promise<void>, consent: Consent): Choice[] {
    const again = (more: Partial<Consent>) => () => attempt(this.afterKeeping(next, { ...consent, ...more }));
    const discard = () => {
      this.editor.replace(this.shown?.text ?? "", this.editor.about);
      again({})();
    };
    const choices = [{ label: "Discard the edit", run: discard }];
    if (report.needs?.force) choices.unshift({ label: "Patch anyway", run: again({ force: true }) });
    else if (report.needs?.dropSignature) choices.unshift({ label: "Remove the signature", run: again({ dropSignature: true }) });
    return choices;
  }

  /** Gives no report if there is no edit. */
  private async keep(consent: Consent): Promise<PatchReport | undefined> {
    const { shown } = this;
    const { source } = this.editor;
    if (!shown || source.text === shown.text) return undefined;
    const report = await this.engine.ask("keep", { ...source, ...consent });
    if (!report.isKept) return report;
    if (shown.isEdited) this.edits.pop();
    this.edits.push({ item: shown.item, text: source.text });
    shown.text = source.text;
    shown.isEdited = true;
    await this.changed(report.changed);
    return report;
  }

  /** The text of the edit stays in the editor's history. */
  private async undo(): Promise<void> {
    const edit = this.edits.at(-1);
    if (!edit) return;
    const changed = await this.engine.ask("undo", {});
    this.edits.pop();
    await this.changed(changed);
    await this.show(edit.item, edit.text);
    notify("The edit is undone. Ctrl-Z in the editor brings its text back.");
  }

  private async changed(locations: string[]): Promise<void> {
    this.isDownloaded = this.edits.length === 0;
    byId("undo-edit", HTMLElement).hidden = this.edits.length === 0;
    await this.browser.markChanged(locations);
    attempt(this.judge());
  }

  private async show(item: Item, earlierText?: string): Promise<void> {
    const { release } = this.editor.about;
    const found = await this.engine.ask("show", item).catch(messageOf);
    if (typeof found === "string") {
      this.shown = undefined;
      this.editor.open("", { name: item.location.replace(/.*[/!]/, ""), release, auto: false, absence: found });
      return;
    }
    const about = { name: found.name, release, auto: false, copy: found.copy };
    this.editor.open(earlierText ?? found.text, about);
    if (earlierText !== undefined) this.editor.replace(found.text, about);
    this.shown = { item, text: this.editor.text, isEdited: false };
    if ((item.member === null && item.string === null) || !(await this.analyser.analysed())) return;
    const place = await this.engine.ask("locate", item);
    if (place) this.editor.reveal(place);
  }
}
