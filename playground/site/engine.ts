// The page's end of the worker. A call that hangs or crashes costs the worker and not the page:
// a new one is started, and is told again all that the old one had to remember.

import type { Abilities, Bytes, Call, Download, Method, Opened, Reply, Requests } from "./protocol";

const PATIENCE_SECONDS = 30;

export class Engine {
  abilities: Abilities | undefined;
  private worker: Worker | undefined;
  private isStopped = false;
  private queue: Promise<unknown> = Promise.resolve();
  /** The calls that built the worker's state, in order. */
  private journal: Call[] = [];

  constructor(private readonly onProgress?: (step: string) => void) {}

  async ask<M extends Method>(method: M, params: Requests[M][0], bytes?: Bytes): Promise<Requests[M][1]> {
    return (await this.enqueue({ method, params, bytes })).result as Requests[M][1];
  }

  async file(method: "saveClasses" | "saveOpened"): Promise<Download & { bytes: Bytes }> {
    const reply = await this.enqueue({ method, params: {} });
    return { ...(reply.result as Download), bytes: reply.bytes ?? new Uint8Array() };
  }

  /** For good. */
  stop(): void {
    this.isStopped = true;
    this.journal = [];
    this.worker?.terminate();
  }

  private enqueue(call: Call): Promise<Reply> {
    const reply = this.queue.then(() => this.run(call));
    this.queue = reply.catch(() => undefined);
    return reply;
  }

  private async run(call: Call): Promise<Reply> {
    if (this.isStopped) throw new Error("The worker has stopped.");
    if (!this.worker) {
      this.worker = new Worker("worker.js", { type: "module" });
      this.abilities = (await this.send({ method: "start", params: {} })).result as Abilities;
      for (const earlier of this.journal) await this.send(earlier);
    }
    const reply = await this.send(call);
    this.remember(call, reply);
    return reply;
  }

  private remember(call: Call, reply: Reply): void {
    if (call.method === "open" && (reply.result as Opened).source) return;
    if (call.method === "open" || call.method === "close") this.journal = [];
    if (call.method === "show" && this.journal.at(-1)?.method === "show") this.journal.pop();
    if (["open", "show", "keep", "undo"].includes(call.method)) this.journal.push(call);
  }

  private async send(call: Call): Promise<Reply> {
    const { worker } = this;
    if (!worker) throw new Error("The worker has stopped.");
    const reply = await new Promise<Reply>((resolve) => {
      let timer: number | undefined;
      const wait = () => {
        const error = `This took more than ${PATIENCE_SECONDS} seconds, and was stopped.`;
        timer = window.setTimeout(resolve, PATIENCE_SECONDS * 1000, { error, isFatal: true });
      };
      const receive = (reply: Reply) => {
        clearTimeout(timer);
        if (reply.progress === undefined) {
          resolve(reply);
        } else {
          this.onProgress?.(reply.progress);
          wait();
        }
      };
      // The first call waits for the network.
      if (call.method !== "start") wait();
      worker.onmessage = ({ data }: MessageEvent<Reply>) => receive(data);
      worker.onerror = () => receive({ error: "The page's engine could not be started. Your text is safe.", isFatal: true });
      worker.postMessage(call);
    });
    if (reply.isFatal) {
      worker.terminate();
      this.worker = undefined;
    }
    if (reply.error !== undefined) throw new Error(reply.error);
    return reply;
  }
}
