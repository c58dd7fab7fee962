// The user's own text: it is stored as it changes, and what replaces it can be undone.

import { button, byId, element, notify } from "./dom";
import { Draft, type StoredText, deleteText, storedTexts } from "./drafts";
import type { About, Editor } from "./editor";
import { EXAMPLES, type Example, FIRST } from "./examples";
import { forgetLink } from "./link";
import type { Analysis } from "./protocol";
import type { Saved } from "./saved";

export function withExtension(name: string, extension: string): string {
  return `${name.replace(/\.[^.]*$/, "")}.${extension}`;
}

function aboutOf({ name, release, auto }: Saved, draft: Draft): About {
  return { name, release, auto, draft };
}

function cursorOf({ text, at }: Example): number {
  return at === undefined ? 0 : Math.max(text.lastIndexOf(at), 0);
}

export class Sources {
  private isStored = true;
  /** Set by a paste, until the text is analysed. */
  private isPasted = false;

  constructor(private readonly editor: Editor) {
    window.addEventListener("storage", ({ key, newValue }) => {
      // A duplicate of this tab has taken its place in the storage.
      if (newValue !== null && editor.about.draft?.isStoredAt(key)) this.remember();
    });
  }

  /** Whether closing the tab would lose text. */
  get isAtRisk(): boolean {
    return !this.isStored;
  }

  /** Shows what this tab had, or else what the user last worked on, or else the first example. */
  restore(): void {
    const own = Draft.ofTab();
    const saved = own ?? storedTexts()[0];
    if (saved) {
      this.editor.open(saved.text, aboutOf(saved, own ? Draft.of(own) : new Draft(saved.text)));
    } else {
      const about = aboutOf({ release: null, auto: false, ...FIRST }, new Draft(FIRST.text));
      this.editor.open(FIRST.text, about, cursorOf(FIRST));
    }
    this.remember();
  }

  /** A part of a jar has no draft: it is of no use alone. */
  remember(): void {
    const { draft } = this.editor.about;
    if (!draft) return;
    const wasStored = this.isStored;
    this.isStored = draft.save(this.editor.source);
    if (wasStored && !this.isStored) {
      notify("The browser cannot store this text, so closing the tab would lose it. Deleting some of “Your texts” may help.", "warning");
    }
  }

  edited(isPaste: boolean): void {
    if (!this.editor.about.draft) return;
    this.isPasted ||= isPaste;
    forgetLink();
    this.remember();
  }

  /** A pasted source gets the name of its class, and the extension of its language. */
  analysed({ className, extension, betterLanguage }: Analysis): void {
    if (!this.isPasted) return;
    const { name } = this.editor.about;
    if (betterLanguage) {
      this.editor.configure({ name: withExtension(name, betterLanguage.extension) });
      return;
    }
    this.isPasted = false;
    const fitting = className === null ? withExtension(name, extension) : `${className}.${extension}`;
    if (fitting !== name) this.editor.configure({ name: fitting });
  }

  showExample(example: Example): void {
    const { release } = this.editor.about;
    if (this.mayReplace()) this.replace({ release, auto: false, ...example }, new Draft(example.text), cursorOf(example));
  }

  showFile(name: string, text: string): void {
    if (this.mayReplace()) this.replace({ ...this.editor.source, name, text }, new Draft());
  }

  /** A page that has only just opened replaces nothing that is not stored. */
  showLink(saved: Saved, isAtStart: boolean): void {
    if (!isAtStart && saved.text !== this.editor.text && !this.mayReplace()) return;
    const address = location.href;
    if (saved.text === this.editor.text) this.editor.configure({ name: saved.name, release: saved.release, auto: saved.auto });
    else this.replace(saved, new Draft(saved.text));
    history.replaceState(null, "", address);
  }

  /** Lists the stored texts. `mayLeave` is asked before one is opened. */
  showStored(mayLeave: () => Promise<boolean>): void {
    const dialog = byId("texts", HTMLDialogElement);
    const open = async (stored: StoredText) => {
      dialog.close();
      if ((await mayLeave()) && (this.isStored || this.mayReplace())) this.replace(stored, Draft.of(stored));
    };
    const remove = (stored: StoredText) => {
      if (!confirm(`Delete ${stored.name} for good?`)) return;
      deleteText(stored);
      this.showStored(mayLeave);
    };
    const item = (stored: StoredText) => {
      const when = stored.time > 0 ? new Date(stored.time).toLocaleString() : "";
      const start = stored.text.trim().slice(0, 200).replace(/\s+/g, " ");
      const go = button("go", "", () => void open(stored));
      go.append(element("span", "", element("strong", "", stored.name), ` ${when}`, element("small", "", start)));
      return element("li", "", go, button("quiet", "Delete", () => remove(stored)));
    };
    const items = storedTexts().map(item);
    const hint = element("li", "hint", "What you write is kept here, in this browser.");
    byId("text-list", HTMLElement).replaceChildren(...(items.length > 0 ? items : [hint]));
    if (!dialog.open) dialog.showModal();
  }

  private get isOwnWork(): boolean {
    const { text } = this.editor;
    return text.trim() !== "" && EXAMPLES.every((example) => example.text !== text);
  }

  private mayReplace(): boolean {
    return !this.isOwnWork || confirm(`Replace ${this.editor.about.name}? You can undo that.`);
  }

  private replace(saved: Saved, draft: Draft, cursor = 0): void {
    const { isOwnWork } = this;
    const { name } = this.editor.about;
    this.isPasted = false;
    this.editor.replace(saved.text, aboutOf(saved, draft), cursor);
    if (isOwnWork) notify(`${name} is replaced.`, "info", [{ label: "Undo", run: () => this.editor.undo() }]);
  }
}
