// The user's texts in the browser's storage, which all tabs share. Each text has a key of its own,
// and no tab writes over what another wrote. A tab's session storage says what that tab shows.

import { type Saved, savedOf } from "./saved";

/** The first release had one text, under this very key. The others add a suffix to it. */
const KEY = "classforge.source";
const TAB_KEY = "classforge.tab";

export interface StoredText extends Saved {
  key: string;
  /** When it was last changed, in milliseconds. 0 if that is not known. */
  time: number;
}

/** Storage can be full or turned off, and then it throws. */
function orElse<T>(work: () => T, otherwise: T): T {
  try {
    return work();
  } catch {
    return otherwise;
  }
}

function read(storage: Storage, key: string): StoredText {
  const value = JSON.parse(storage.getItem(key) ?? "") as Partial<StoredText>;
  return { ...savedOf(value), key: value.key ?? key, time: value.time ?? 0 };
}

/** The newest first. */
export function storedTexts(): StoredText[] {
  const keys = orElse(() => Object.keys(localStorage), []).filter((key) => key.startsWith(KEY));
  return keys.flatMap((key) => orElse(() => [read(localStorage, key)], [])).sort((a, b) => b.time - a.time);
}

export function deleteText({ key }: StoredText): void {
  localStorage.removeItem(key);
}

/** One text's place in the storage. */
export class Draft {
  private key: string | undefined;
  /** What this tab last wrote or read under `key`. */
  private written: string | null = null;

  /** `original` is a text that can be had again, such as an example. It is not stored until it is changed. */
  constructor(private readonly original?: string) {}

  /** Goes on with a text that is stored. */
  static of({ key, text }: StoredText): Draft {
    const draft = new Draft();
    if (key !== KEY && orElse(() => read(localStorage, key).text === text, false)) {
      draft.key = key;
      draft.written = localStorage.getItem(key);
      return draft;
    }
    return key === KEY || key === "" ? new Draft(text) : draft;
  }

  /** What this tab showed before it was reloaded. */
  static ofTab(): StoredText | undefined {
    return orElse(() => read(sessionStorage, TAB_KEY), undefined);
  }

  isStoredAt(key: string | null): boolean {
    return key === this.key;
  }

  /** Tells whether the text would outlive the tab. */
  save(saved: Saved): boolean {
    const isNeeded = this.key !== undefined || (saved.text !== this.original && saved.text !== "");
    const isStored = !isNeeded || orElse(() => this.store(saved), false);
    orElse(() => {
      // An older text must not come back in place of one that does not fit.
      sessionStorage.removeItem(TAB_KEY);
      const key = isNeeded ? (this.key ?? "unstored") : "";
      sessionStorage.setItem(TAB_KEY, JSON.stringify({ ...saved, key }));
    }, undefined);
    return isStored;
  }

  private store(saved: Saved): true {
    const isOurs = this.key !== undefined && localStorage.getItem(this.key) === this.written;
    const key = isOurs && this.key ? this.key : `${KEY}.${crypto.getRandomValues(new BigUint64Array(1)).join()}`;
    const json = JSON.stringify({ ...saved, time: Date.now() });
    localStorage.setItem(key, json);
    this.key = key;
    this.written = json;
    return true;
  }
}
