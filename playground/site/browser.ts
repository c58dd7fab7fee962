// The classes of the open jar, with a search box. The chosen class lists its methods.

import { attempt, byId, counted, element } from "./dom";
import type { Engine } from "./engine";
import { List } from "./list";
import type { Item, Row } from "./protocol";

function isSame(row: Row, other: Row | undefined): boolean {
  const [a, b] = [row.item, other?.item];
  return row.kind === other?.kind && a.location === b?.location && a.member === b.member && a.pc === b.pc && a.string === b.string;
}

export class Browser {
  /** What the search gave. */
  private found: Row[] = [];
  /** The class among them whose methods are listed. */
  private expanded: Row | undefined;
  private changed = new Set<string>();
  /** The search that is under way. It goes on until it has answered what the box holds. */
  private searching: Promise<void> | undefined;
  private readonly list: List<Row>;
  private readonly box = byId("classes", HTMLElement);
  private readonly query = byId("search", HTMLInputElement);

  constructor(
    private readonly engine: Engine,
    private readonly show: (item: Item) => Promise<void>,
  ) {
    this.list = new List(this.box, (row, into) => this.draw(row, into), (row) => attempt(this.choose(row)));
    this.query.oninput = () => attempt(this.search());
    this.query.onkeydown = (event) => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      attempt(this.goToFirst(event.key === "Enter"));
    };
  }

  async open(name: string): Promise<void> {
    byId("archive-name", HTMLElement).textContent = name;
    this.query.value = "";
    this.changed.clear();
    await this.searching;
    await this.search();
    if (this.found[0]) await this.choose(this.found[0]);
  }

  /** An edit may have added a method, or changed what the search finds. */
  async markChanged(locations: string[]): Promise<void> {
    this.changed = new Set(locations);
    const { selected } = this.list;
    const { found } = this;
    const { rows } = await this.engine.ask("search", { query: this.query.value.trim() });
    if (found !== this.found) return;
    this.found = rows;
    await this.expand(rows.find((row) => isSame(row, this.expanded)), selected);
  }

  private search(): Promise<void> {
    this.searching ??= this.searchUntilCurrent().finally(() => {
      this.searching = undefined;
      this.box.ariaBusy = "false";
    });
    return this.searching;
  }

  private async searchUntilCurrent(): Promise<void> {
    const status = byId("found", HTMLElement);
    status.textContent = "Searching…";
    this.box.ariaBusy = "true";
    this.found = [];
    this.expanded = undefined;
    this.list.set([]);
    for (;;) {
      const query = this.query.value.trim();
      const { rows, isCut } = await this.engine.ask("search", { query });
      if (query !== this.query.value.trim()) continue;
      this.found = rows;
      this.box.scrollTop = 0;
      this.list.set(rows);
      status.textContent = counted(rows.length, query ? "result" : "class") + (isCut ? ", of more" : "");
      return;
    }
  }

  private async goToFirst(opens: boolean): Promise<void> {
    await this.searching;
    const [first] = this.found;
    if (!first) return;
    this.box.focus();
    this.list.select(0);
    if (opens) await this.choose(first);
  }

  private async choose(row: Row): Promise<void> {
    // The methods come first, since the whole class may be too long to show.
    if (row.kind === "class") await this.expand(row, row);
    await this.show(row.item);
  }

  private async expand(row: Row | undefined, selected: Row | undefined): Promise<void> {
    const { found } = this;
    const methods = row ? await this.engine.ask("methods", { location: row.item.location }) : [];
    if (found !== this.found) return;
    this.expanded = row;
    const rows = found.toSpliced(row ? found.indexOf(row) + 1 : 0, 0, ...methods);
    this.list.set(rows, rows.findIndex((other) => isSame(other, selected)));
  }

  private draw({ kind, label, detail, copy, item }: Row, into: HTMLElement): void {
    into.classList.add(kind);
    into.classList.toggle("changed", kind === "class" && this.changed.has(item.location));
    into.title = [label, detail, copy ?? "", item.location].filter(Boolean).join("\n");
    into.append(element("span", "label", label));
    if (copy !== null) into.append(element("span", "copy", copy));
    into.append(element("span", "detail", detail));
  }
}
