// The page's end of the worker. A call that hangs or crashes costs the worker and not the page:
// a new one is started, and is told again all that the old one had to remember.

import type { Call, Method, Reply, Requests } from "./protocol";

const PATIENCE_SECONDS = 30;

type Bytes = Uint8Array<ArrayBuffer>;

export class Engine {
  private worker: Worker | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  /** The calls that built the worker's state, in order. */
  private journal: Call[] = [];

  async ask<M extends Method>(method: M, params: Requests[M][0], bytes?: Bytes): Promise<Requests[M][1]> {
    return (await this.enqueue({ method, params, bytes })).result as Requests[M][1];
  }

  async file(method: "saveClasses" | "saveArchive"): Promise<File> {
    const reply = await this.enqueue({ method, params: {} });
    return new File(reply.bytes ? [reply.bytes] : [], (reply.result as Requests[typeof method][1]).name);
  }

  private enqueue(call: Call): Promise<Reply> {
    const reply = this.queue.then(() => this.run(call));
    this.queue = reply.catch(() => undefined);
    return reply;
  }

  private async run(call: Call): Promise<Reply> {
    if (!this.worker) {
      this.worker = new Worker("worker.js", { type: "module" });
      for (const earlier of this.journal) await this.send(earlier);
    }
    const reply = await this.send(call);
    this.remember(call);
    return reply;
  }

  private remember(call: Call): void {
    if (call.method === "open" || call.method === "close") this.journal.length = 1;
    if (call.method === "show" && this.journal.at(-1)?.method === "show") this.journal.pop();
    if (["start", "open", "show", "keep"].includes(call.method)) this.journal.push(call);
  }

  private async send(call: Call): Promise<Reply> {
    const reply = await new Promise<Reply>((resolve) => {
      const error = `This took more than ${PATIENCE_SECONDS} seconds, and was stopped.`;
      // The first call waits for the network.
      const timer = call.method === "start" ? 0 : setTimeout(resolve, PATIENCE_SECONDS * 1000, { error, isFatal: true });
      const settle = (reply: Reply) => {
        clearTimeout(timer);
        resolve(reply);
      };
      if (!this.worker) throw new Error("The worker has stopped.");
      this.worker.onmessage = ({ data }: MessageEvent<Reply>) => settle(data);
      this.worker.onerror = () => settle({ error: "The worker could not be started.", isFatal: true });
      this.worker.postMessage(call);
    });
    if (reply.isFatal) {
      this.worker?.terminate();
      this.worker = undefined;
    }
    if (reply.error !== undefined) throw new Error(reply.error);
    return reply;
  }
}
