import { Transform, type TransformCallback } from "node:stream";
import type { Coder, Output } from "./coder.js";

/** A Transform that also waits for its reader in the middle of a write, since one write can expand enormously. */
export class CoderStream extends Transform {
  readonly #coder: Coder;
  #wanted = true;
  #resume = (): void => {};

  constructor(coder: Coder) {
    super();
    this.#coder = coder;
  }

  override _transform(bytes: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    this.#send(() => this.#coder.write(bytes)).then(() => done(), done);
  }

  override _flush(done: TransformCallback): void {
    this.#send(() => this.#coder.end()).then(() => done(), done);
  }

  override _read(size: number): void {
    this.#wanted = true;
    this.#resume();
    super._read(size);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#coder.close?.();
    this.#resume();
    done(error);
  }

  async #send(produce: () => Output): Promise<void> {
    for await (const bytes of produce()) {
      if (!this.#wanted && !this.destroyed) await new Promise<void>((resolve) => (this.#resume = resolve));
      if (this.destroyed) return;
      this.#wanted = false;
      if (this.push(bytes)) this.#wanted = true;
    }
  }
}
