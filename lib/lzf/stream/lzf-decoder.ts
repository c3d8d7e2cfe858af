import { copyOf, decodeChunk, slice } from "../chunk.js";
import { COMPRESSED_HEADER, Framing, type Header } from "../framing.js";
import type { Kernel } from "../kernel/kernel.js";
import { MAX_CHUNK } from "../kernel/layout.js";
import { kernelFor } from "../kernel/select.js";
import type { DecompressOptions } from "../options.js";
import type { Coder } from "./coder.js";

export class LzfDecoder implements Coder {
  readonly #kernel: Kernel;
  readonly #framing: Framing;
  /** Holds a chunk that came in pieces; whole ones are decoded where they lie. */
  #partial: Uint8Array | undefined;
  #filled = 0;

  constructor(options: DecompressOptions) {
    this.#kernel = kernelFor(options);
    this.#framing = new Framing(options);
  }

  *write(bytes: Uint8Array): Generator<Buffer> {
    for (let at = 0; at < bytes.length; ) {
      let header = this.#filled > 0 ? this.#partialHeader() : this.#framing.peek(bytes, at);
      if (this.#framing.ended) return;
      if (header && this.#filled === 0 && at + header.length <= bytes.length) {
        yield* this.#decode(header, bytes, at);
        at += header.length;
        continue;
      }
      // Byte by byte until the header is whole, so as never to take a part of the next chunk.
      const part = slice(bytes, at, at + (header ? header.length - this.#filled : 1));
      this.#partial ??= new Uint8Array(COMPRESSED_HEADER + MAX_CHUNK);
      this.#partial.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      header ??= this.#partialHeader();
      if (header?.length === this.#filled) yield* this.#decode(header, this.#partial, 0);
    }
  }

  end(): Buffer[] {
    this.#framing.finish(this.#filled);
    return [];
  }

  #partialHeader(): Header | undefined {
    return this.#partial && this.#framing.peek(this.#partial.subarray(0, this.#filled), 0);
  }

  *#decode(header: Header, bytes: Uint8Array, at: number): Generator<Buffer> {
    const plain = copyOf(decodeChunk(this.#kernel, header, bytes, at));
    this.#framing.pass(header);
    this.#filled = 0;
    if (plain.length > 0) yield plain;
  }
}
