// The page: what is being edited, and what the buttons do with it.

import { Browser } from "./browser";
import { attempt, byId, coalesced, element, notify } from "./dom";
import { Editor } from "./editor";
import { Engine } from "./engine";
import { EXAMPLES, type Example, FIRST } from "./examples";
import { Inspector } from "./inspector";
import type { Item, Opened, Text } from "./protocol";
import { type Saved, forgetLink, link, linked, store, stored } from "./storage";

/** Of a dropped file, in bytes. The worker holds it twice while it writes a patched copy. */
const LARGEST_FILE = 256 << 20;

const examples = byId("examples", HTMLSelectElement);
const language = byId("language", HTMLSelectElement);
const release = byId("release", HTMLSelectElement);
const auto = byId("auto", HTMLInputElement);
const picker = byId("picker", HTMLInputElement);

/** The source's file name, whose extension tells its language. */
let name = "";
/** Counts the changes of the text and the settings. */
let version = 0;
let analysis = { version: -1, done: Promise.resolve() };
/** The open class file or jar. `kept` is the text that the engine has of what is shown. */
let opened: (Opened & { kept: string; isSaved: boolean }) | undefined;
/** Whether the text is the user's own work, and so is worth a question before it is replaced. */
let isEdited = false;
let isStored = true;

const engine = new Engine();
const refresh = coalesced(async () => {
  await analysed();
  await inspector.showCursor();
});
const editor = new Editor(byId("editor", HTMLElement), engine, { analysed, edited, moved: refresh });
const inspector = new Inspector(engine, editor, refresh);
const browser = new Browser(engine, show);

function current(): Saved {
  return { name, text: editor.text, release: Number(release.value), auto: auto.checked };
}

/** Has the present text analysed, once. While one analysis runs, further changes wait and share the next. */
async function analysed(): Promise<void> {
  if (analysis.version !== version) {
    const running = analysis;
    await running.done.catch(() => undefined);
    if (running === analysis) analysis = { version, done: analyse(version) };
  }
  await analysis.done;
}

async function analyse(wanted: number): Promise<void> {
  const source = current();
  const found = await engine.ask("analyse", source);
  if (wanted !== version) return;
  editor.mark(found.problems);
  inspector.showAnalysis(found, source.release);
  byId("download", HTMLButtonElement).disabled = ["broken", "empty"].includes(found.verdict.kind);
  byId("download", HTMLElement).textContent = found.classes > 1 ? "Download classes" : "Download class";
  document.body.dataset.state = "ready";
}

function changed(): void {
  version += 1;
  document.body.dataset.state = "busy";
  byId("file-name", HTMLElement).textContent = name;
  language.value = name.slice(name.lastIndexOf(".") + 1).toLowerCase();
  if (language.value === "") language.selectedIndex = 0;
  refresh();
  editor.colour();
}

function edited(): void {
  isEdited = true;
  remember();
  changed();
}

/** A part of a jar is not stored: it would replace the user's own source, and is of no use alone. */
function remember(): void {
  if (opened) return;
  forgetLink();
  const wasStored = isStored;
  isStored = store(current());
  if (wasStored && !isStored) notify("The browser cannot store this text, so a reload would lose it.", "error");
}

function load(source: Text & Partial<Saved>, at?: string): void {
  name = source.name;
  if (source.auto !== undefined) auto.checked = source.auto;
  if ([...release.options].some(({ value }) => Number(value) === source.release)) release.value = String(source.release);
  editor.load(source.text, at === undefined ? 0 : Math.max(source.text.lastIndexOf(at), 0));
  isEdited = false;
  changed();
}

function hasUnsavedPatch(): boolean {
  return opened !== undefined && (!opened.isSaved || editor.text !== opened.kept);
}

function mayDropPatch(): boolean {
  return !hasUnsavedPatch() || confirm("Your changes have not been downloaded. Discard them?");
}

function mayReplaceSource(): boolean {
  return opened ? mayDropPatch() : !isEdited || confirm("Replace the text that you have edited?");
}

function setOpened(now: Opened | undefined): void {
  opened = now && { ...now, kept: editor.text, isSaved: true };
  byId("download-jar", HTMLElement).hidden = !now?.isArchive;
  // What is shown of a class is in the language that keeps it whole.
  language.disabled = now !== undefined;
  byId("download", HTMLElement).classList.toggle("primary", !now?.isArchive);
  if (!now) browser.close();
}

async function loadSource(source: Text & Partial<Saved>, at?: string): Promise<void> {
  if (opened) await engine.ask("close", {});
  setOpened(undefined);
  load(source, at);
}

async function loadExample(example: Example): Promise<void> {
  await loadSource({ auto: false, ...example }, example.at);
  remember();
}

/** Puts an edited class or method into the jar. Fails if it has errors. */
async function keep(): Promise<void> {
  const source = current();
  if (!opened || source.text === opened.kept) return;
  browser.markChanged(await engine.ask("keep", source));
  opened.kept = source.text;
  opened.isSaved = false;
}

async function show(item: Item): Promise<boolean> {
  try {
    await keep();
  } catch (error) {
    if (!confirm(`${(error as Error).message}\n\nDiscard the edit?`)) return false;
  }
  load({ ...(await engine.ask("show", item)), auto: false });
  if (opened) opened.kept = editor.text;
  return true;
}

async function open(file: File): Promise<void> {
  if (file.size > LARGEST_FILE) throw new Error(`${file.name} has more than ${LARGEST_FILE >> 20} MiB, which is the limit here.`);
  if (!mayDropPatch()) return;
  const found = await engine.ask("open", { name: file.name }, new Uint8Array(await file.arrayBuffer()));
  if (found.source) {
    if (!opened && !mayReplaceSource()) return;
    await loadSource(found.source);
    remember();
    return;
  }
  setOpened(found);
  await browser.open(file.name);
}

function save(file: File): void {
  const anchor = element("a", "");
  anchor.href = URL.createObjectURL(file);
  anchor.download = file.name;
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}

async function downloadClass(): Promise<void> {
  await analysed();
  save(await engine.file("saveClasses"));
  if (opened?.isArchive !== false) return;
  await keep();
  opened.isSaved = true;
}

async function downloadJar(): Promise<void> {
  await keep();
  const question = "This jar is signed, and a JVM refuses a class that was changed after signing. Download it without the signature?";
  if (!opened || (opened.isSigned && !confirm(question))) return;
  save(await engine.file("saveArchive"));
  opened.isSaved = true;
}

async function share(): Promise<void> {
  const address = await link(current());
  history.replaceState(null, "", address);
  try {
    await navigator.clipboard.writeText(address);
    notify("The link is copied. It holds the source itself, and no server has it.");
  } catch {
    notify("The address bar now has a link that holds the source.");
  }
}

/** What the user last worked on, or else the first example. */
async function restore(): Promise<void> {
  const saved = stored();
  await (saved ? loadSource(saved) : loadSource(FIRST, FIRST.at));
  isEdited = saved !== undefined && EXAMPLES.every(({ text }) => text !== saved.text);
}

async function followLink(): Promise<void> {
  const source = await linked();
  if (source && (source.text === editor.text || mayReplaceSource())) await loadSource(source);
}

function connect(): void {
  const onClick = (id: string, work: () => Promise<void>) => (byId(id, HTMLElement).onclick = () => attempt(work()));
  onClick("download", downloadClass);
  onClick("download-jar", downloadJar);
  onClick("share", share);
  onClick("close", async () => (mayDropPatch() ? restore() : undefined));
  byId("open", HTMLElement).onclick = () => picker.click();
  picker.onchange = () => {
    if (picker.files?.[0]) attempt(open(picker.files[0]));
    picker.value = "";
  };
  examples.onchange = () => {
    const example = EXAMPLES[examples.selectedIndex - 1];
    examples.selectedIndex = 0;
    if (example && mayReplaceSource()) attempt(loadExample(example));
  };
  release.onchange = auto.onchange = () => {
    remember();
    changed();
  };
  language.onchange = () => {
    name = `${name.replace(/\.[^.]*$/, "")}.${language.value}`;
    remember();
    changed();
  };
  window.ondragover = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  };
  window.ondragleave = () => document.body.classList.remove("dropping");
  window.ondrop = (event) => {
    document.body.classList.remove("dropping");
    const [file, ...others] = event.dataTransfer?.files ?? [];
    if (!file) return;
    event.preventDefault();
    if (others.length > 0) notify(`One file is opened at a time: ${file.name}.`);
    attempt(open(file));
  };
  window.onhashchange = () => attempt(followLink());
  window.onbeforeunload = (event) => {
    if (hasUnsavedPatch() || (isEdited && !isStored)) event.preventDefault();
  };
}

async function start(): Promise<void> {
  const known = await engine.ask("start", {});
  examples.append(...EXAMPLES.map(({ title }) => new Option(title)));
  language.append(...known.languages.map(({ name, extension }) => new Option(name, extension)));
  release.append(...known.releases.map((number) => new Option(`Java ${number}`, String(number))));
  release.value = String(known.jdk);
  connect();
  await restore();
  await followLink();
}

attempt(start());
