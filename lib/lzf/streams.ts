import type { Transform } from "node:stream";
import type { CompressOptions, DecompressOptions, LimitOptions } from "./options.js";
import { ParallelEncoder, type ParallelOptions } from "./parallel/encoder.js";
import { AutoDecoder } from "./stream/auto-decoder.js";
import type { Encoder } from "./stream/coder.js";
import { CoderStream } from "./stream/coder-stream.js";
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
