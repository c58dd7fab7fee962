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
  kind: "accepted" | "rejected" | "undecided" | "broken" | "empty";
  /** What the JVM throws, if it rejects. */
  error: string | null;
}

export interface Analysis {
  problems: Problem[];
  verdict: Verdict;
  classes: number;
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

/** A class of the open jar, or one of its methods. */
export interface Item {
  path: string;
  method: number | null;
}

export interface Row extends Item {
  label: string;
  detail: string;
}

export interface Settings {
  release: number;
  auto: boolean;
}

export interface Opened {
  /** Set if the file is a source. Otherwise it holds classes. */
  source: Text | null;
  isArchive: boolean;
  isSigned: boolean;
}

/** For each request: its arguments, and its answer. */
export interface Requests {
  start: [object, { releases: number[]; jdk: number; languages: { name: string; extension: string }[] }];
  analyse: [Text & Settings, Analysis];
  highlight: [Range, (Range & { style: string })[]];
  hover: [{ offset: number }, (Range & { summary: string; code: string }) | null];
  complete: [{ offset: number }, { from: number; options: Completion[] }];
  definition: [{ offset: number }, Range | null];
  fix: [{ offset: number }, Edit[]];
  format: [object, Edit[] | null];
  place: [{ offset: number }, Place];
  flow: [{ offset: number }, Flow];
  bytes: [{ offset: number }, { fields: ByteField[]; size: number; reason: string | null }];
  /** Takes the file's bytes. */
  open: [{ name: string }, Opened];
  close: [object, null];
  search: [{ query: string }, { rows: Row[]; isCut: boolean }];
  methods: [{ path: string }, Row[]];
  show: [Item, Text];
  /** Puts the edited text of what is shown into the jar, and tells which classes now differ. */
  keep: [Text & Settings, string[]];
  /** These two give bytes. */
  saveClasses: [object, { name: string }];
  saveArchive: [object, { name: string }];
}

export type Method = keyof Requests;

export interface Call {
  method: Method;
  params: object;
  bytes?: Uint8Array<ArrayBuffer>;
}

export interface Reply {
  result?: unknown;
  bytes?: Uint8Array<ArrayBuffer>;
  error?: string;
  /** The module cannot go on. */
  isFatal?: boolean;
}
