// Runs the WebAssembly module, one call at a time. ../src/lib.rs describes its two buffers.

import type { Call, Reply } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  reserve(buffer: number, size: number): number;
  address(buffer: number): number;
  size(buffer: number): number;
  call(): void;
}

const [JSON_BUFFER, BYTES_BUFFER] = [0, 1];

async function download(name: string): Promise<ArrayBuffer> {
  try {
    const response = await fetch(name);
    if (response.ok) return await response.arrayBuffer();
  } catch {
    // A browser's own words name neither the file nor what to do.
  }
  throw new Error(`The page could not load ${name}. Your text is safe, and the next edit tries again.`);
}

let module: Exports;

/** Gives the facts about the JDK. */
async function load(): Promise<Uint8Array> {
  const [code, facts] = await Promise.all([download("classforge.wasm"), download("jdk.txt")]);
  const progress = (address: number, size: number) => {
    const step = new TextDecoder().decode(new Uint8Array(module.memory.buffer, address >>> 0, size));
    self.postMessage({ progress: step } satisfies Reply);
  };
  const { instance } = await WebAssembly.instantiate(code, { host: { progress } });
  module = instance.exports as unknown as Exports;
  return new Uint8Array(facts);
}

async function answer({ method, params, bytes }: Call): Promise<Reply> {
  const given = method === "start" ? await load() : bytes;
  // An address above 2 GiB arrives as a negative number.
  const view = (address: number, size: number) => new Uint8Array(module.memory.buffer, address >>> 0, size);
  const write = (buffer: number, data: Uint8Array) => view(module.reserve(buffer, data.length), data.length).set(data);
  const read = (buffer: number) => view(module.address(buffer), module.size(buffer)).slice();

  write(JSON_BUFFER, new TextEncoder().encode(JSON.stringify({ method, params }, wellFormed)));
  write(BYTES_BUFFER, given ?? new Uint8Array());
  module.call();
  return { ...(JSON.parse(new TextDecoder().decode(read(JSON_BUFFER))) as Reply), bytes: read(BYTES_BUFFER) };
}

/** Half a surrogate pair has no UTF-8. Its stand-in is as long, so offsets stay right. */
function wellFormed(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\uFFFD") : value;
}

self.onmessage = ({ data }: MessageEvent<Call>) => {
  answer(data).then(
    (reply) => self.postMessage(reply, { transfer: reply.bytes ? [reply.bytes.buffer] : [] }),
    (error: unknown) => self.postMessage({ error: error instanceof Error ? error.message : String(error), isFatal: true } satisfies Reply),
  );
};
