// CodeMirror, with colours, messages, hover and completion from the engine.

import { defaultKeymap, history, historyKeymap, invertedEffects, isolateHistory, undo } from "@codemirror/commands";
import { type Diagnostic, lintGutter, nextDiagnostic, setDiagnostics } from "@codemirror/lint";
import { highlightSelectionMatches, search, searchKeymap } from "@codemirror/search";
import { EditorState, type Extension, Prec, StateEffect, StateField, Transaction } from "@codemirror/state";
import {
  Decoration,
  type DecorationSet,
  EditorView,
  type Tooltip,
  drawSelection,
  highlightActiveLine,
  highlightActiveLineGutter,
  hoverTooltip,
  keymap,
  lineNumbers,
} from "@codemirror/view";
import { completion } from "./completion";
import { attempt, coalesced, element, notify } from "./dom";
import type { Draft } from "./drafts";
import type { Engine } from "./engine";
import type { Edit, Problem, Range, Settings } from "./protocol";
import type { Saved } from "./saved";

const setColours = StateEffect.define<DecorationSet>();

/** Old colours move with the text until the new ones arrive. */
const colours = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) => change.effects.find((effect) => effect.is(setColours))?.value ?? old.map(change.changes),
  provide: (field) => EditorView.decorations.from(field),
});

/** What belongs to a text. It is a part of the editor's state, so that it comes back when a replacement is undone. */
export interface About extends Settings {
  /** Its extension tells the language. */
  name: string;
  /** Where the text is stored, unless it is a part of a jar. */
  draft?: Draft;
  /** Which copy of its class a part of a jar is. */
  copy?: string | null;
  /** Why there is no text, and none can be typed. */
  absence?: string;
}

const setAbout = StateEffect.define<About>();

const about = StateField.define<About>({
  create: () => ({ name: "", release: null, auto: false }),
  update: (old, change) => change.effects.findLast((effect) => effect.is(setAbout))?.value ?? old,
});

const undoableAbout = invertedEffects.of((change) =>
  change.effects.some((effect) => effect.is(setAbout)) ? [setAbout.of(change.startState.field(about))] : [],
);

/** Whether most of the text has just been pasted. */
function isPaste(change: Transaction): boolean {
  let inserted = 0;
  change.changes.iterChanges((_from, _to, start, end) => (inserted += end - start));
  return change.isUserEvent("input") && inserted > 1 && inserted > change.newDoc.length / 2;
}

export interface Listener {
  /** Resolves once the engine has the present text, or with `false` if it cannot have it. */
  analysed(): Promise<boolean>;
  /** The editor has another text, with another history. */
  opened(): void;
  /** The text or its settings have changed. */
  edited(isPaste: boolean): void;
  moved(): void;
}

export class Editor {
  readonly view: EditorView;
  private isLocked = false;
  private aside: EditorState | undefined;

  readonly colour = coalesced(async () => {
    const { doc } = this.view.state;
    if (!(await this.listener.analysed())) return;
    const { from, to } = this.view.viewport;
    const found = await this.engine.ask("highlight", { from, to });
    if (doc !== this.view.state.doc) return;
    const marks = found.map((token) => Decoration.mark({ class: `t-${token.style}` }).range(token.from, token.to));
    this.view.dispatch({ effects: setColours.of(Decoration.set(marks)) });
  });

  constructor(
    parent: HTMLElement,
    private readonly engine: Engine,
    private readonly listener: Listener,
  ) {
    this.view = new EditorView({ parent, extensions: about });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  get cursor(): number {
    return this.view.state.selection.main.head;
  }

  get about(): About {
    return this.view.state.field(about);
  }

  get source(): Saved {
    const { name, release, auto } = this.about;
    return { name, text: this.text, release, auto };
  }

  /** Starts anew, with no history. */
  open(doc: string, now: About, cursor = 0): void {
    const extensions = [about.init(() => now), EditorState.readOnly.of(now.absence !== undefined), this.extensions()];
    this.view.setState(EditorState.create({ doc, extensions }));
    this.listener.opened();
    const anchor = Math.min(cursor, this.view.state.doc.length);
    this.view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: "center" }) });
  }

  /** Replaces the text and what belongs to it, as one step that can be undone. */
  replace(text: string, now: About, cursor = 0): void {
    const insert = this.view.state.toText(text);
    const anchor = Math.min(cursor, insert.length);
    this.view.dispatch({
      changes: { from: 0, to: this.view.state.doc.length, insert },
      selection: { anchor },
      effects: [setAbout.of(now), EditorView.scrollIntoView(anchor, { y: "center" })],
      annotations: isolateHistory.of("full"),
      filter: false,
    });
  }

  configure(settings: Partial<About>): void {
    this.view.dispatch({ effects: setAbout.of({ ...this.about, ...settings }), annotations: Transaction.addToHistory.of(false) });
  }

  undo(): void {
    undo(this.view);
    this.view.focus();
  }

  /** Keeps the text and its history until `takeBack`. */
  putAside(): void {
    this.aside = this.view.state;
  }

  takeBack(): void {
    if (this.aside) this.view.setState(this.aside);
    this.listener.opened();
  }

  /** Nothing can be typed meanwhile. */
  async whileLocked<T>(work: () => Promise<T>): Promise<T> {
    this.isLocked = true;
    try {
      return await work();
    } finally {
      this.isLocked = false;
    }
  }

  reveal({ from, to }: Range): void {
    const { length } = this.view.state.doc;
    const head = Math.min(from, length);
    const selection = { anchor: Math.min(to, length), head };
    this.view.dispatch({ selection, effects: EditorView.scrollIntoView(head, { yMargin: 60 }) });
  }

  mark(problems: Problem[]): void {
    const diagnostic = ({ from, to, severity, message, notes, code }: Problem): Diagnostic => ({
      from,
      to,
      severity,
      message: [message, ...notes].join("\n"),
      source: code,
    });
    this.view.dispatch(setDiagnostics(this.view.state, problems.map(diagnostic)));
  }

  /** Writes computed frames and limits into the method at `offset`. */
  fix(offset: number): Promise<void> {
    // The button that asked for it goes away.
    this.view.focus();
    return this.apply(() => this.engine.ask("fix", { offset }));
  }

  private async apply(ask: () => Promise<Edit[] | null>): Promise<void> {
    const { doc } = this.view.state;
    if (!(await this.listener.analysed())) return;
    const changes = await ask();
    if (changes === null) notify("Only JASM and JCOD without syntax errors can be formatted.");
    else if (doc === this.view.state.doc) this.view.dispatch({ changes });
  }

  private async goToDefinition(): Promise<void> {
    if (!(await this.listener.analysed())) return;
    const found = await this.engine.ask("definition", { offset: this.cursor });
    if (found) this.reveal(found);
  }

  private readonly hover = async (_view: EditorView, offset: number): Promise<Tooltip | null> => {
    if (!(await this.listener.analysed())) return null;
    const found = await this.engine.ask("hover", { offset });
    if (!found) return null;
    const dom = element("div", "hover", element("div", "", found.summary), element("pre", "", found.code));
    return { pos: found.from, end: found.to, above: true, create: () => ({ dom }) };
  };

  private extensions(): Extension {
    const command = (work: () => Promise<void>) => () => {
      attempt(work());
      return true;
    };
    return [
      colours,
      lineNumbers(),
      lintGutter(),
      history(),
      undoableAbout,
      drawSelection(),
      highlightActiveLine(),
      highlightActiveLineGutter(),
      highlightSelectionMatches(),
      search({ top: true }),
      hoverTooltip(this.hover, { hideOnChange: true }),
      completion(this.engine, () => this.listener.analysed()),
      EditorState.changeFilter.of(() => !this.isLocked),
      EditorView.lineWrapping,
      EditorState.tabSize.of(4),
      EditorView.contentAttributes.of({ "aria-label": "Source" }),
      // The page opens a dropped file. CodeMirror would insert it as text.
      Prec.high(EditorView.domEventHandlers({ drop: (event) => Boolean(event.dataTransfer?.files.length) })),
      keymap.of([
        { key: "F8", run: nextDiagnostic },
        { key: "F12", run: command(() => this.goToDefinition()) },
        { key: "Mod-.", run: command(() => this.fix(this.cursor)) },
        { key: "Shift-Alt-f", run: command(() => this.apply(() => this.engine.ask("format", {}))) },
        ...defaultKeymap,
        ...historyKeymap,
        ...searchKeymap,
      ]),
      EditorView.updateListener.of((update) => {
        const isConfigured = update.startState.field(about) !== update.state.field(about);
        if (update.docChanged || isConfigured) this.listener.edited(update.transactions.some(isPaste));
        else if (update.selectionSet) this.listener.moved();
        if (update.docChanged || update.viewportChanged) this.colour();
      }),
    ];
  }
}
