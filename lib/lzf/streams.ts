import { Transform, type TransformCallback } from "node:stream";
import type { CompressOptions, DecompressOptions, LimitOptions } from "./options.js";
import { ParallelEncoder, type ParallelOptions } from "./parallel/encoder.js";
import { AutoDecoder } from "./stream/auto-decoder.js";
import type { Coder, Encoder, Output } from "./stream/coder.js";
import { type Flushable, type FlushOptions, flushable } from "./stream/flush.js";
import { GzipDecoder, GzipEncoder } from "./stream/gzip.js";
import { LzfDecoder } from "./stream/lzf-decoder.js";
import { LzfEncoder } from "./stream/lzf-encoder.js";

export type CompressStream = Transform & Flushable;

const compressing = (encoder: Encoder, options: FlushOptions): CompressStream =>
  flushable(encoder, options, (coder) => new CoderStream(coder));

export function createCompress(options: CompressOptions & FlushOptions = {}): CompressStream {
  return compressing(new LzfEncoder(options), options);
}

/** Writes the same bytes as `createCompress`, on worker threads. */
export function createParallelCompress(options: ParallelOptions & FlushOptions = {}): CompressStream {
  return compressing(new ParallelEncoder(options), options);
}

export function createGzipCompress(options: { level?: number } & FlushOptions = {}): CompressStream {
  return compressing(new GzipEncoder(options.level), options);
}

export function createDecompress(options: DecompressOptions = {}): Transform {
  return new CoderStream(new LzfDecoder(options));
}

export function createGzipDecompress(options: LimitOptions = {}): Transform {
  return new CoderStream(new GzipDecoder(options));
}

/** Decompresses LZF or gzip, whichever the input starts as. */
export function createAutoDecompress(options: DecompressOptions = {}): Transform {
  return new CoderStream(new AutoDecoder(options));
}

/** A Transform that also waits for its reader in the middle of a write, since one write can expand enormously. */
class CoderStream extends Transform {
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
