import { copyOf, encodeChunk, slice } from "../chunk.js";
import type { Kernel } from "../kernel/kernel.js";
import { kernelFor } from "../kernel/select.js";
import { type CompressOptions, chunkSizeOf } from "../options.js";
import type { Encoder } from "./coder.js";

export class LzfEncoder implements Encoder {
  readonly #kernel: Kernel;
  readonly #pending: Uint8Array;
  #filled = 0;

  constructor(options: CompressOptions) {
    this.#kernel = kernelFor(options);
    this.#pending = new Uint8Array(chunkSizeOf(options));
  }

  *write(bytes: Uint8Array): Generator<Buffer> {
    for (let at = 0; at < bytes.length; ) {
      const part = slice(bytes, at, at + this.#pending.length - this.#filled);
      this.#pending.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      if (this.#filled === this.#pending.length) yield* this.finishBlock();
    }
  }

  *finishBlock(): Generator<Buffer> {
    const plain = this.#pending.subarray(0, this.#filled);
    this.#filled = 0;
    if (plain.length > 0) yield copyOf(encodeChunk(this.#kernel, plain));
  }

  end(): Generator<Buffer> {
    return this.finishBlock();
  }
}
