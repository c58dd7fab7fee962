// What the page asks of the WebAssembly module (../src/session.rs), and what it answers.
// Offsets in a text count UTF-16 units, as the editor's do.

export interface Range {
  from: number;
  to: number;
}

export interface Edit extends Range {
  insert: string;
}

export interface Problem extends Range {
  severity: "error" | "warning";
  code: string;
  message: string;
  notes: string[];
  /** Whether computing frames and limits would change the method that it is in. */
  hasFix: boolean;
}

export interface Verdict {
  /** A class that is "unlinked" is verified, but one of its references does not resolve. */
  kind: "accepted" | "rejected" | "unlinked" | "undecided" | "broken" | "empty";
  /** What the JVM throws. */
  error: string | null;
  /** A class on which an undecided verdict depends. */
  missing: string | null;
}

export interface Language {
  name: string;
  extension: string;
}

export interface Abilities {
  releases: number[];
  jdk: number;
  languages: Language[];
}

export interface Analysis {
  problems: Problem[];
  verdict: Verdict;
  /** Of the JVM that gave the verdict. */
  release: number;
  /** Whether `auto` made a difference. */
  isComputed: boolean;
  classes: number;
  /** The simple name of the first class. */
  className: string | null;
  /** Of the language that the text was read in. */
  extension: string;
  /** One in which the text has fewer errors. */
  betterLanguage: Language | null;
}

export interface Place {
  method: string | null;
  instruction: { pc: number; text: string; stack: string[] | null; locals: string[] | null } | null;
}

export interface Flow {
  svg: string | null;
  /** Why there is no picture. */
  reason: string | null;
  /** In the order of the picture's boxes. */
  blocks: { pc: number; source: Range | null }[];
}

export interface ByteField {
  offset: number;
  hex: string;
  depth: number;
  name: string;
  value: string;
  source: Range | null;
}

export interface Completion {
  kind: string;
  label: string;
  key: string;
  detail: string | null;
  /** A change before the cursor that must go with it. */
  also: Edit | null;
}

export interface Text {
  name: string;
  text: string;
}

/** A place in the open jar. */
export interface Item {
  /** Of one copy of a class, such as `app.jar!lib/b.jar!a/B.class`. */
  location: string;
  /** Such as `f:(I)V`. */
  member: string | null;
  pc: number | null;
  /** A string that a declaration holds. */
  string: string | null;
}

export interface Row {
  kind: "class" | "method" | "field" | "string" | "use";
  label: string;
  detail: string;
  /** What tells this copy of its class from others, or why Java does not load it. */
  copy: string | null;
  item: Item;
}

export interface Settings {
  /** `null` is that of the site's JDK. */
  release: number | null;
  auto: boolean;
}

export interface Opened {
  /** Set if the file is a source. Otherwise it holds classes. */
  source: Text | null;
  isArchive: boolean;
  /** That the classes need. */
  release: number;
}

/** The flags with which `patch` goes ahead. */
export interface Consent {
  force: boolean;
  dropSignature: boolean;
}

export interface PatchReport {
  isKept: boolean;
  edits: string[];
  /** Errors and warnings. */
  messages: string[];
  /** Of a refusal: what would let it go ahead, if anything would. */
  needs: Consent | null;
  /** The locations of the classes that have been edited. */
  changed: string[];
}

export interface FindingRow {
  /** `null` if it is undecided. */
  error: string | null;
  place: string;
  message: string;
  item: Item | null;
}

export interface JarVerdict {
  release: number;
  /** These three count classes, as `verify` does. */
  classes: number;
  rejected: number;
  undecided: number;
  /** The errors of `link`, but for missing classes. */
  unlinked: number;
  missing: number;
  findings: FindingRow[];
  leftOut: number;
}

export interface Download {
  name: string;
  /** What the user must know to use it. */
  remarks: string[];
}

export type Bytes = Uint8Array<ArrayBuffer>;

/** For each request: its arguments, and its answer. */
export interface Requests {
  start: [object, Abilities];
  analyse: [Text & Settings, Analysis];
  highlight: [Range, (Range & { style: string })[]];
  hover: [{ offset: number }, (Range & { summary: string; code: string }) | null];
  complete: [{ offset: number }, Range & { options: Completion[] }];
  definition: [{ offset: number }, Range | null];
  fix: [{ offset: number }, Edit[]];
  format: [object, Edit[] | null];
  place: [{ offset: number }, Place];
  flow: [{ offset: number }, Flow];
  /** `null` if the fields are those of the last answer. */
  bytes: [{ offset: number }, { fields: ByteField[]; size: number; reason: string | null } | null];
  locate: [Item, Range | null];
  /** Takes the file's bytes. */
  open: [{ name: string }, Opened];
  close: [object, null];
  search: [{ query: string }, { rows: Row[]; isCut: boolean }];
  methods: [{ location: string }, Row[]];
  show: [Item, Text & Pick<Row, "copy">];
  /** Patches the jar with the edited text of what is shown. */
  keep: [Text & Settings & Consent, PatchReport];
  /** Takes back the last edit, and tells which classes still have one. */
  undo: [object, string[]];
  overview: [Pick<Settings, "release">, JarVerdict];
  /** These two give bytes. */
  saveClasses: [object, Download];
  saveOpened: [object, Download];
}

export type Method = keyof Requests;

export interface Call {
  method: Method;
  params: object;
  bytes?: Bytes;
}

export interface Reply {
  result?: unknown;
  bytes?: Bytes;
  error?: string;
  /** Set in a message that only says how far the call is. */
  progress?: string;
  /** The module cannot go on. */
  isFatal?: boolean;
}
