// The classes of the open jar, with a search box. The chosen class lists its methods.

import { attempt, byId, coalesced, counted, element } from "./dom";
import type { Engine } from "./engine";
import { List } from "./list";
import type { Item, Row } from "./protocol";

export class Browser {
  private found: Row[] = [];
  private changed = new Set<string>();
  private rows: Row[] = [];
  private readonly list: List<Row>;
  private readonly query = byId("search", HTMLInputElement);

  /** `show` tells whether the item is now in the editor. */
  constructor(
    private readonly engine: Engine,
    private readonly show: (item: Item) => Promise<boolean>,
  ) {
    const box = byId("classes", HTMLElement);
    this.list = new List(box, (row, into) => this.draw(row, into), (row) => attempt(this.choose(row)));
    this.query.oninput = coalesced(() => this.search());
    this.query.onkeydown = (event) => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      box.focus();
      this.list.select(0);
      if (event.key === "Enter" && this.found[0]) attempt(this.choose(this.found[0]));
    };
  }

  async open(name: string): Promise<void> {
    byId("archive-name", HTMLElement).textContent = name;
    byId("archive", HTMLElement).hidden = false;
    this.query.value = "";
    this.changed.clear();
    await this.search();
    if (this.found[0]) await this.choose(this.found[0]);
  }

  close(): void {
    byId("archive", HTMLElement).hidden = true;
  }

  markChanged(paths: string[]): void {
    this.changed = new Set(paths);
    this.list.set(this.rows, this.rows.findIndex((row) => row === this.list.selected));
  }

  private async search(): Promise<void> {
    const query = this.query.value.trim();
    const { rows, isCut } = await this.engine.ask("search", { query });
    this.found = this.rows = rows;
    byId("classes", HTMLElement).scrollTop = 0;
    this.list.set(rows);
    byId("found", HTMLElement).textContent = (isCut ? "The first " : "") + counted(rows.length, query ? "result" : "class");
  }

  private async choose(row: Row): Promise<void> {
    if (!(await this.show({ path: row.path, method: row.method })) || row.method !== null) return;
    const methods = await this.engine.ask("methods", { path: row.path });
    const at = this.found.indexOf(row);
    if (at < 0) return;
    this.rows = this.found.toSpliced(at + 1, 0, ...methods);
    this.list.set(this.rows, at);
  }

  private draw(row: Row, into: HTMLElement): void {
    into.classList.add(row.method === null ? "class" : "method");
    into.classList.toggle("changed", row.method === null && this.changed.has(row.path));
    into.title = `${row.label} ${row.detail}`;
    into.append(element("span", "label", row.label), element("span", "detail", row.detail));
  }
}
