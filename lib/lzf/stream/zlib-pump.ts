import type { Transform } from "node:stream";

/** Drives a stream of node:zlib one operation at a time, taking its output only as fast as that is asked for. */
export class ZlibPump {
  readonly #stream: Transform;
  #wake = (): void => {};

  constructor(stream: Transform) {
    this.#stream = stream;
    for (const event of ["readable", "error", "close"]) stream.on(event, () => this.#wake());
  }

  /** Starts an operation, and yields output until that has called back. */
  async *run(start: (done: () => void) => void): AsyncGenerator<Buffer> {
    let running = true;
    start(() => {
      running = false;
      this.#wake();
    });
    for (;;) {
      if (this.#stream.errored) throw this.#stream.errored;
      const output: Buffer | null = this.#stream.read();
      if (output) yield output;
      else if (!running || this.#stream.destroyed) return;
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  /** Waits for "end", as zlib calls back from `end` before it has written or checked the trailer. */
  end(): AsyncGenerator<Buffer> {
    return this.run((done) => this.#stream.end().once("end", done));
  }
}
