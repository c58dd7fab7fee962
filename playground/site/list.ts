// A list box that draws only the rows in view, so its length costs nothing.

import { element } from "./dom";

const ROW_HEIGHT = 24;
const SPARE_ROWS = 8;

export class List<T> {
  private items: readonly T[] = [];
  private active = -1;
  private readonly canvas = element("div", "rows");

  /** `choose` is called on a click or on Enter, and `visit` when the arrow keys reach a row. */
  constructor(
    private readonly box: HTMLElement,
    private readonly draw: (item: T, row: HTMLElement) => void,
    private readonly choose: (item: T) => void,
    private readonly visit?: (item: T) => void,
  ) {
    this.canvas.role = "presentation";
    box.append(this.canvas);
    box.onscroll = () => this.render();
    box.onkeydown = (event) => this.onKey(event);
    box.onclick = (event) => {
      const index = Math.floor((event.clientY - this.canvas.getBoundingClientRect().top) / ROW_HEIGHT);
      const item = this.items[index];
      if (item === undefined) return;
      this.select(index);
      choose(item);
    };
    new ResizeObserver(() => this.render()).observe(box);
  }

  set(items: readonly T[], active = -1): void {
    this.items = items;
    this.canvas.style.height = `${items.length * ROW_HEIGHT}px`;
    this.select(active);
  }

  /** Marks a row and brings it into view. -1 marks none. */
  select(index: number): void {
    this.active = index;
    const [top, { scrollTop, clientHeight }] = [index * ROW_HEIGHT, this.box];
    if (index >= 0 && (top < scrollTop || top + ROW_HEIGHT > scrollTop + clientHeight)) {
      this.box.scrollTop = top - (clientHeight - ROW_HEIGHT) / 2;
    }
    this.render();
  }

  get selected(): T | undefined {
    return this.items[this.active];
  }

  private onKey(event: KeyboardEvent): void {
    const page = Math.floor(this.box.clientHeight / ROW_HEIGHT);
    const all = this.items.length;
    const steps: Record<string, number> = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, Home: -all, End: all };
    const step = steps[event.key];
    if (step === undefined && event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    this.select(Math.min(Math.max(this.active + (step ?? 0), 0), all - 1));
    if (this.selected !== undefined) (step === undefined ? this.choose : this.visit)?.(this.selected);
  }

  private render(): void {
    const first = Math.max(Math.floor(this.box.scrollTop / ROW_HEIGHT) - SPARE_ROWS, 0);
    const count = Math.ceil(this.box.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const rows = this.items.slice(first, first + count).map((item, number) => {
      const [row, index] = [element("div", "row"), first + number];
      row.id = `${this.box.id}-${index}`;
      row.role = "option";
      row.ariaSelected = String(index === this.active);
      row.ariaPosInSet = String(index + 1);
      row.ariaSetSize = String(this.items.length);
      row.style.top = `${index * ROW_HEIGHT}px`;
      this.draw(item, row);
      return row;
    });
    this.canvas.replaceChildren(...rows);
    this.box.setAttribute("aria-activedescendant", this.active < 0 ? "" : `${this.box.id}-${this.active}`);
  }
}
