// A source outlives the page in two ways: in the browser's storage, and in a link. A link has it
// after the `#`, which a browser sends to no server.

import type { Settings, Text } from "./protocol";

export type Saved = Text & Settings;

const KEY = "classforge.source";
const PREFIX = "#source=";

/** A short link can unpack to any size. */
const LONGEST_UNPACKED = 4 << 20;

function parse(json: string): Saved {
  const { name, text, release, auto } = JSON.parse(json) as Record<string, unknown>;
  if (typeof name !== "string" || typeof text !== "string") throw new Error("it holds no source");
  return { name, text, release: Number(release), auto: auto === true };
}

/** Tells whether it worked: storage can be full, or turned off. */
export function store(saved: Saved): boolean {
  try {
    localStorage.setItem(KEY, JSON.stringify(saved));
    return true;
  } catch {
    return false;
  }
}

export function stored(): Saved | undefined {
  try {
    return parse(localStorage.getItem(KEY) ?? "");
  } catch {
    return undefined;
  }
}

export async function link(saved: Saved): Promise<string> {
  const packed = new Blob([JSON.stringify(saved)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return new URL(PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""), location.href).href;
}

/** The source in the page's address, if it has one. */
export async function linked(): Promise<Saved | undefined> {
  if (!location.hash.startsWith(PREFIX)) return undefined;
  try {
    const base64 = location.hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
    const packed = new Blob([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))]);
    let size = 0;
    const limit = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, output) {
        size += chunk.length;
        if (size > LONGEST_UNPACKED) throw new RangeError();
        output.enqueue(chunk);
      },
    });
    return parse(await new Response(packed.stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(limit)).text());
  } catch {
    throw new Error(`The link is cut short or damaged, or its source has more than ${LONGEST_UNPACKED >> 20} MiB.`);
  }
}

export function forgetLink(): void {
  if (location.hash !== "") history.replaceState(null, "", location.pathname + location.search);
}
