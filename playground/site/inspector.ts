// The panels beside the source: the stack and locals, the flow graph and the bytes.

import { byId, counted, element } from "./dom";
import type { Editor } from "./editor";
import type { Engine } from "./engine";
import { List } from "./list";
import type { ByteField, Flow, Place } from "./protocol";
import { connectTabs } from "./tabs";

export class Inspector {
  private svg: string | null = null;
  private fields: ByteField[] = [];
  private readonly bytes: List<ByteField>;

  constructor(
    private readonly engine: Engine,
    private readonly editor: Editor,
    refresh: () => void,
  ) {
    const reveal = (field: ByteField) => field.source && editor.reveal(field.source);
    this.bytes = new List(byId("byte-list", HTMLElement), drawField, reveal, reveal);
    connectTabs(["flow-tab", "bytes-tab"], refresh);
  }

  /** For a text that the engine does not have. */
  clear(): void {
    const place = { method: null, instruction: null };
    showPlace(place);
    this.showFlow({ svg: null, reason: null, blocks: [] }, place);
    this.fields = [];
    this.bytes.set([]);
    byId("byte-count", HTMLElement).textContent = "";
  }

  /** Shows what is at the cursor. The engine must have the present text. */
  async showCursor(): Promise<void> {
    const offset = this.editor.cursor;
    const place = await this.engine.ask("place", { offset });
    showPlace(place);
    if (!byId("flow-panel", HTMLElement).hidden) this.showFlow(await this.engine.ask("flow", { offset }), place);
    else await this.showBytes(offset);
  }

  private showFlow(flow: Flow, { instruction }: Place): void {
    const panel = byId("flow-panel", HTMLElement);
    if (flow.svg === null) panel.replaceChildren(element("p", "hint", flow.reason ?? ""));
    else if (flow.svg !== this.svg) panel.replaceChildren(picture(flow.svg));
    this.svg = flow.svg;
    const starts = flow.blocks.map((block) => block.pc).filter((pc) => pc <= (instruction?.pc ?? -1));
    panel.querySelectorAll<SVGElement>("rect:not(.paper)").forEach((box, number) => {
      const block = flow.blocks[number];
      box.dataset.pc = String(block?.pc);
      box.classList.toggle("current", block?.pc === Math.max(...starts));
      box.onclick = () => block?.source && this.editor.reveal(block.source);
    });
    const [box, frame] = [panel.querySelector(".current")?.getBoundingClientRect(), panel.getBoundingClientRect()];
    if (box && (box.bottom < frame.top + 24 || box.top > frame.bottom - 24)) panel.scrollTop += box.top - frame.top - 24;
  }

  private async showBytes(offset: number): Promise<void> {
    // The cursor came here from a row, which stays the chosen one.
    const chosen = this.bytes.selected;
    const listing = await this.engine.ask("bytes", { offset });
    if (listing) {
      this.fields = listing.fields;
      byId("byte-count", HTMLElement).textContent = listing.reason ?? counted(listing.size, "byte");
    }
    const { fields } = this;
    const kept = fields.findIndex((field) => field.offset === chosen?.offset && field.name === chosen.name);
    const isInList = byId("byte-list", HTMLElement).contains(document.activeElement);
    const isKept = kept >= 0 && (fields[kept]?.source?.from === offset || isInList);
    this.bytes.set(fields, isKept ? kept : this.fieldAt(offset));
  }

  /** Of the fields that the cursor's line gave, the last that starts before the cursor, or else the first. */
  private fieldAt(offset: number): number {
    const line = this.editor.view.state.doc.lineAt(Math.min(offset, this.editor.view.state.doc.length));
    const starts = this.fields.map(({ source }) => (source && source.to >= line.from && source.from <= line.to ? source.from : -1));
    const onLine = starts.filter((start) => start >= 0);
    if (onLine.length === 0) return -1;
    const before = onLine.reduce((best, start) => (start <= offset ? Math.max(best, start) : best), -1);
    const start = before >= 0 ? before : onLine.reduce((a, b) => Math.min(a, b));
    // A statement also gives constants, which come first in the file. Its own bytes are the last run.
    let index = starts.lastIndexOf(start);
    while (starts[index - 1] === start) index -= 1;
    return index;
  }
}

/** The library has escaped all text in `svg`. The page's style sheet replaces the picture's own. */
function picture(svg: string): Element {
  const root = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  root.querySelector("style")?.remove();
  root.setAttribute("role", "img");
  root.setAttribute("aria-label", "The method's flow graph");
  // It shrinks to fit, but no further than can be read.
  root.style.minWidth = `${Number(root.getAttribute("width")) * 0.75}px`;
  root.style.minHeight = `${Number(root.getAttribute("height")) * 0.75}px`;
  return root;
}

function drawField(field: ByteField, row: HTMLElement): void {
  const name = element("span", "name", field.name);
  name.style.paddingLeft = `${Math.min(field.depth, 8) * 10}px`;
  row.classList.toggle("heading", field.hex === "");
  row.title = `${field.hex}\n${field.name} ${field.value}`.trim();
  row.append(
    element("span", "offset", field.offset.toString(16).padStart(4, "0")),
    element("span", "hex", field.hex),
    name,
    element("span", "value", field.value),
  );
}

function showPlace({ method, instruction }: Place): void {
  const where = byId("where", HTMLElement);
  if (instruction) where.replaceChildren("Before ", element("code", "", instruction.text), ` at offset ${instruction.pc}`);
  else where.replaceChildren(method === null ? "Put the cursor on an instruction." : `Put the cursor on an instruction of ${method}.`);
  for (const part of ["stack", "locals"] as const) {
    const types = instruction?.[part];
    const items = types?.map((type) => element("li", "", type)) ?? [];
    const hint = types ? "empty" : instruction ? "not known here" : "";
    byId(part, HTMLElement).replaceChildren(...(items.length > 0 ? items : [element("li", "hint", hint)]));
  }
}
