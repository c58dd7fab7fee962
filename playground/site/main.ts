// The page: its parts, and what the buttons do with them.

import { Analyser } from "./analysis";
import { attempt, byId, coalesced, dismissNotice, notify, save } from "./dom";
import { Editor } from "./editor";
import { Engine } from "./engine";
import { EXAMPLES } from "./examples";
import { Inspector } from "./inspector";
import { Jar } from "./jar";
import { link, linked } from "./link";
import type { Abilities } from "./protocol";
import { Sources, withExtension } from "./sources";
import { connectTabs } from "./tabs";
import { VerdictPanel } from "./verdict";

/** Of a dropped file, in bytes. A worker holds it up to three times while it patches. */
const LARGEST_FILE = 256 << 20;

/** A change of the list of examples this soon after a key is the doing of that key. */
const KEY_MILLISECONDS = 100;

const examples = byId("examples", HTMLSelectElement);
const language = byId("language", HTMLSelectElement);
const release = byId("release", HTMLSelectElement);
const auto = byId("auto", HTMLInputElement);
const picker = byId("picker", HTMLInputElement);

/** Known once the engine has loaded. The text can be edited, and is stored, before that. */
let abilities: Abilities | undefined;

const engine = new Engine();
const refresh = coalesced(async () => {
  const isAnalysed = await analyser.analysed();
  if (!abilities && engine.abilities) offer(engine.abilities);
  if (isAnalysed) await inspector.showCursor();
  else inspector.clear();
});
const editor: Editor = new Editor(byId("editor", HTMLElement), engine, {
  analysed: () => analyser.analysed(),
  opened: changed,
  edited(isPaste) {
    dismissNotice();
    sources.edited(isPaste);
    changed();
  },
  moved: refresh,
});
const readAs = (extension: string) => editor.configure({ name: withExtension(editor.about.name, extension) });
const sources = new Sources(editor);
const analyser = new Analyser(engine, editor, new VerdictPanel(editor, readAs), (analysis) => sources.analysed(analysis));
const inspector = new Inspector(engine, editor, refresh);
const jar = new Jar(engine, editor, analyser);

function changed(): void {
  analyser.changed();
  showSettings();
  refresh();
  editor.colour();
}

function offer(known: Abilities): void {
  abilities = known;
  language.append(...known.languages.map(({ name, extension }) => new Option(name, extension)));
  release.append(...known.releases.map((number) => new Option(`Java ${number}`, String(number))));
  release.disabled = false;
  showSettings();
}

function showSettings(): void {
  const { about } = editor;
  byId("file-name", HTMLElement).textContent = about.name;
  byId("copy", HTMLElement).textContent = about.copy ?? "";
  auto.checked = about.auto;
  // What is shown of a class is in the language that keeps it whole.
  language.disabled = jar.isOpen || !abilities;
  language.value = about.name.slice(about.name.lastIndexOf(".") + 1).toLowerCase();
  if (language.value === "") language.selectedIndex = 0;
  const number = about.release ?? abilities?.jdk;
  release.value = String(number);
  // A link can come from a site that knows more releases.
  if (abilities && release.selectedIndex < 0) release.append(new Option(`Java ${String(number)}`, String(number), true, true));
}

/** Tells whether the editor has the user's own text again. */
async function leaveJar(): Promise<boolean> {
  if (!jar.mayDiscard()) return false;
  await jar.close();
  return true;
}

async function open(file: File): Promise<void> {
  if (file.size > LARGEST_FILE) throw new Error(`${file.name} has more than ${LARGEST_FILE >> 20} MiB, which is the limit here.`);
  if (!jar.mayDiscard()) return;
  const opened = await engine.ask("open", { name: file.name }, new Uint8Array(await file.arrayBuffer()));
  dismissNotice();
  if (opened.source) {
    await jar.close();
    sources.showFile(opened.source.name, opened.source.text);
  } else {
    await jar.open(file.name, opened);
  }
}

async function downloadAssembled(): Promise<void> {
  if (!(await analyser.analysed())) return;
  const { name, bytes, remarks } = await engine.file("saveClasses");
  save(name, bytes);
  if (remarks.length > 0) notify(remarks.join("\n"), "warning");
}

function downloadClass(): Promise<void> {
  if (!jar.isLoneClass) return downloadAssembled();
  return jar.download({ label: "Download it as it is", run: () => attempt(downloadAssembled()) });
}

async function share(): Promise<void> {
  const { source } = editor;
  const address = await link({ ...source, release: source.release ?? abilities?.jdk ?? null });
  if (!jar.isOpen) history.replaceState(null, "", address);
  try {
    await navigator.clipboard.writeText(address);
    notify("The link is copied. It holds the source itself, and no server has it.");
  } catch {
    history.replaceState(null, "", address);
    notify("The address bar now has a link that holds the source.");
  }
}

async function followLink(isAtStart: boolean): Promise<void> {
  const source = await linked();
  if (source && (await leaveJar())) sources.showLink(source, isAtStart);
}

function connectExamples(): void {
  examples.append(...EXAMPLES.map(({ title }) => new Option(title)));
  let lastKeyTime = -Infinity;
  examples.onchange = () => {
    const example = EXAMPLES[examples.selectedIndex - 1];
    examples.selectedIndex = 0;
    // Firefox can act on a key whose default was prevented.
    if (!example || performance.now() - lastKeyTime < KEY_MILLISECONDS) return;
    attempt(leaveJar().then((hasLeft) => hasLeft && sources.showExample(example)));
  };
  // On a closed list these keys would choose an example at once. An open list takes its keys itself.
  const onKey = (event: KeyboardEvent) => {
    if (!/^(Arrow.*|Page.*|Home|End|\S)$/.test(event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
    lastKeyTime = performance.now();
    if (CSS.supports("selector(:open)") && examples.matches(":open")) return;
    event.preventDefault();
    if ("showPicker" in examples) examples.showPicker();
  };
  examples.addEventListener("keydown", onKey);
  examples.addEventListener("keypress", onKey);
}

function connectDropping(): void {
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
    attempt(open(file).then(() => others.length > 0 && notify(`One file is opened at a time: ${file.name}.`)));
  };
}

function connect(): void {
  const onClick = (id: string, work: () => Promise<unknown>) => (byId(id, HTMLElement).onclick = () => attempt(work()));
  onClick("download", downloadClass);
  onClick("share", share);
  onClick("close", leaveJar);
  byId("your-texts", HTMLElement).onclick = () => sources.showStored(leaveJar);
  byId("close-texts", HTMLElement).onclick = () => byId("texts", HTMLDialogElement).close();
  byId("open", HTMLElement).onclick = () => picker.click();
  picker.onchange = () => {
    if (picker.files?.[0]) attempt(open(picker.files[0]));
    picker.value = "";
  };
  auto.onchange = () => editor.configure({ auto: auto.checked });
  language.onchange = () => readAs(language.value);
  release.onchange = () => {
    editor.configure({ release: Number(release.value) });
    attempt(jar.judge());
  };
  connectExamples();
  connectDropping();
  connectTabs(["classes-tab", "findings-tab"]);
  window.onhashchange = () => attempt(followLink(false));
  window.onbeforeunload = (event) => {
    if (jar.hasUnsavedEdits || sources.isAtRisk) event.preventDefault();
  };
}

sources.restore();
connect();
attempt(followLink(true));
