// A source with its settings, as a link and the browser's storage hold it. What a release wrote in
// either must stay readable, so a key is only ever added.

import type { Text } from "./protocol";

export interface Saved extends Text {
  /** `null` is the release of the site's JDK. */
  release: number | null;
  auto: boolean;
}

export function savedOf(value: unknown): Saved {
  const { name, text, release, auto } = value as Record<string, unknown>;
  if (typeof name !== "string" || typeof text !== "string") throw new Error("it holds no source");
  return { name, text, release: typeof release === "number" && release > 0 ? release : null, auto: auto === true };
}
