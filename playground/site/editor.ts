// CodeMirror, with colours, messages, hover and completion from the engine.

import { type CompletionSource, acceptCompletion, autocompletion, pickedCompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { type Diagnostic, lintGutter, nextDiagnostic, setDiagnostics } from "@codemirror/lint";
import { highlightSelectionMatches, search, searchKeymap } from "@codemirror/search";
import { EditorState, type Extension, Prec, StateEffect, StateField } from "@codemirror/state";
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
import { attempt, coalesced, element, notify } from "./dom";
import type { Engine } from "./engine";
import type { Edit, Problem, Range } from "./protocol";

const setColours = StateEffect.define<DecorationSet>();

/** Old colours move with the text until the new ones arrive. */
const colours = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) => change.effects.find((effect) => effect.is(setColours))?.value ?? old.map(change.changes),
  provide: (field) => EditorView.decorations.from(field),
});

export interface Listener {
  /** Resolves once the engine has the present text. */
  analysed(): Promise<void>;
  edited(): void;
  moved(): void;
}

export class Editor {
  readonly view: EditorView;

  readonly colour = coalesced(async () => {
    const { doc } = this.view.state;
    await this.listener.analysed();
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
    this.view = new EditorView({ parent });
    this.load("");
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  get cursor(): number {
    return this.view.state.selection.main.head;
  }

  /** Starts anew, with no history. */
  load(doc: string, cursor = 0): void {
    this.view.setState(EditorState.create({ doc, extensions: this.extensions() }));
    const anchor = Math.min(cursor, this.view.state.doc.length);
    this.view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: "center" }) });
  }

  reveal({ from, to }: Range): void {
    const [anchor, head] = [to, from].map((offset) => Math.min(offset, this.view.state.doc.length)) as [number, number];
    // On a narrow page the editor is above what was clicked, and the page must not jump there.
    const { scrollX, scrollY } = window;
    this.view.dispatch({ selection: { anchor, head }, effects: EditorView.scrollIntoView(head, { yMargin: 60 }) });
    if (!this.view.hasFocus) requestAnimationFrame(() => window.scrollTo(scrollX, scrollY));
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
    return this.apply(() => this.engine.ask("fix", { offset }));
  }

  private async apply(ask: () => Promise<Edit[] | null>): Promise<void> {
    const { doc } = this.view.state;
    await this.listener.analysed();
    const changes = await ask();
    if (changes === null) notify("Only JASM and JCOD without syntax errors can be formatted.");
    else if (doc === this.view.state.doc) this.view.dispatch({ changes });
  }

  private async goToDefinition(): Promise<void> {
    await this.listener.analysed();
    const found = await this.engine.ask("definition", { offset: this.cursor });
    if (found) this.reveal(found);
  }

  private readonly hover = async (_view: EditorView, offset: number): Promise<Tooltip | null> => {
    await this.listener.analysed();
    const found = await this.engine.ask("hover", { offset });
    if (!found) return null;
    const dom = element("div", "hover", element("div", "", found.summary), element("pre", "", found.code));
    return { pos: found.from, end: found.to, above: true, create: () => ({ dom }) };
  };

  private readonly complete: CompletionSource = async (context) => {
    if (!context.explicit && !context.matchBefore(/[\w$./<]/)) return null;
    await this.listener.analysed();
    const { from, options } = await this.engine.ask("complete", { offset: context.pos });
    return {
      from,
      options: options.map(({ kind, label, key, detail, also }) => ({
        type: kind,
        label: key,
        displayLabel: label,
        detail: detail ?? undefined,
        apply: (view, completion, start, end) => {
          const changes = view.state.changes([...(also ? [also] : []), { from: start, to: end, insert: label }]);
          const selection = { anchor: changes.mapPos(end, 1) };
          view.dispatch({ changes, selection, annotations: pickedCompletion.of(completion) });
        },
      })),
    };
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
      drawSelection(),
      highlightActiveLine(),
      highlightActiveLineGutter(),
      highlightSelectionMatches(),
      search({ top: true }),
      hoverTooltip(this.hover, { hideOnChange: true }),
      autocompletion({ override: [this.complete], icons: false }),
      EditorView.lineWrapping,
      EditorState.tabSize.of(4),
      EditorView.contentAttributes.of({ "aria-label": "Source" }),
      // The page opens a dropped file. CodeMirror would insert it as text.
      Prec.high(EditorView.domEventHandlers({ drop: (event) => Boolean(event.dataTransfer?.files.length) })),
      keymap.of([
        { key: "Tab", run: acceptCompletion },
        { key: "F8", run: nextDiagnostic },
        { key: "F12", run: command(() => this.goToDefinition()) },
        { key: "Mod-.", run: command(() => this.fix(this.cursor)) },
        { key: "Shift-Alt-f", run: command(() => this.apply(() => this.engine.ask("format", {}))) },
        ...defaultKeymap,
        ...historyKeymap,
        ...searchKeymap,
      ]),
      EditorView.updateListener.of((update) => {
        if (update.docChanged) this.listener.edited();
        else if (update.selectionSet) this.listener.moved();
        if (update.docChanged || update.viewportChanged) this.colour();
      }),
    ];
  }
}
