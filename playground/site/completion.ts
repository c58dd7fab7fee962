// Completion: the engine says what may stand at the cursor, and CodeMirror lists it.

import {
  type Completion,
  type CompletionSource,
  acceptCompletion,
  autocompletion,
  closeCompletion,
  currentCompletions,
  moveCompletionSelection,
  pickedCompletion,
  selectedCompletionIndex,
  startCompletion,
} from "@codemirror/autocomplete";
import { type Extension, Prec } from "@codemirror/state";
import { type EditorView, keymap } from "@codemirror/view";
import type { Engine } from "./engine";

/** After a whole word Enter starts a new line, unless the user has moved to another choice. */
function acceptUnlessWhole(view: EditorView): boolean {
  const { state } = view;
  const { head } = state.selection.main;
  const line = state.sliceDoc(state.doc.lineAt(head).from, head);
  const isTyped = ({ displayLabel = "" }: Completion) => line.endsWith(displayLabel) && !/\w$/.test(line.slice(0, -displayLabel.length));
  if (selectedCompletionIndex(state) !== 0 || !currentCompletions(state).some(isTyped)) return acceptCompletion(view);
  closeCompletion(view);
  return false;
}

export function completion(engine: Engine, analysed: () => Promise<boolean>): Extension {
  const source: CompletionSource = async (context) => {
    if (!context.explicit && !context.matchBefore(/[\w$./<]/)) return null;
    if (!(await analysed())) return null;
    const { from, to, options } = await engine.ask("complete", { offset: context.pos });
    // CodeMirror matches the choices against what is before the cursor. The rest of the word goes too.
    const rest = to - context.pos;
    return {
      from,
      options: options.map(({ kind, label, key, detail, also }) => ({
        type: kind,
        label: key,
        displayLabel: label,
        detail: detail ?? undefined,
        apply: (view, picked, start, end) => {
          const changes = view.state.changes([...(also ? [also] : []), { from: start, to: end + rest, insert: label }]);
          const selection = { anchor: changes.mapPos(end + rest, 1) };
          view.dispatch({ changes, selection, annotations: pickedCompletion.of(picked) });
        },
      })),
    };
  };
  const keys = keymap.of([
    { key: "Ctrl-Space", run: startCompletion },
    { mac: "Alt-i", run: startCompletion },
    { key: "Escape", run: closeCompletion },
    { key: "ArrowDown", run: moveCompletionSelection(true) },
    { key: "ArrowUp", run: moveCompletionSelection(false) },
    { key: "PageDown", run: moveCompletionSelection(true, "page") },
    { key: "PageUp", run: moveCompletionSelection(false, "page") },
    { key: "Enter", run: acceptUnlessWhole },
    { key: "Tab", run: acceptCompletion },
  ]);
  return [autocompletion({ override: [source], icons: false, defaultKeymap: false }), Prec.highest(keys)];
}
