// A link holds a source after the `#`, which a browser sends to no server.

import { type Saved, savedOf } from "./saved";

const PREFIX = "#source=";

/** A short link can unpack to any size. This has room for the longest text that is judged, as JSON. */
const LONGEST_UNPACKED = 16 << 20;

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
    return savedOf(await new Response(packed.stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(limit)).json());
  } catch {
    throw new Error(`The link is cut short or damaged, or its source has more than ${LONGEST_UNPACKED >> 20} MiB.`);
  }
}

export function forgetLink(): void {
  if (location.hash !== "") history.replaceState(null, "", location.pathname + location.search);
}
