import { setImmediate } from "node:timers/promises";
import { copyOf, encodeChunk, slice } from "./chunk.js";
import { STORED_HEADER } from "./framing.js";
import { MAX_CHUNK } from "./kernel/layout.js";
import { kernelFor } from "./kernel/select.js";
import {
  type CompressOptions,
  checkBytes,
  checkInteger,
  checkTarget,
  chunkSizeOf,
  type EngineOptions,
} from "./options.js";

/** About a millisecond of work. */
const CHUNKS_PER_TURN = 8;

/** The most bytes that `length` plain ones can become. */
export function compressBound(length: number, options: CompressOptions = {}): number {
  return checkInteger("length", length) + STORED_HEADER * Math.ceil(length / chunkSizeOf(options));
}

/** Compresses to the start of `target` and returns the number of bytes written. `compressBound` bytes always suffice. */
export function compressInto(input: Uint8Array, target: Uint8Array, options: CompressOptions = {}): number {
  checkTarget(input, target);
  const kernel = kernelFor(options);
  const chunkSize = chunkSizeOf(options);
  let written = 0;
  for (let at = 0; at < input.length; at += chunkSize) {
    const chunk = encodeChunk(kernel, slice(input, at, at + chunkSize));
    if (written + chunk.length > target.length) {
      const bound = compressBound(input.length, options);
      throw new RangeError(`a target of ${target.length} bytes is too small; this input may need ${bound}`);
    }
    target.set(chunk, written);
    written += chunk.length;
  }
  return written;
}

export function compressSync(input: Uint8Array, options: CompressOptions = {}): Buffer {
  checkBytes("input", input);
  if (input.length > 0 && input.length <= chunkSizeOf(options)) return copyOf(encodeChunk(kernelFor(options), input));
  const room = Buffer.allocUnsafe(compressBound(input.length, options));
  // A mere view would keep the unused room alive, and show its old contents through `.buffer`.
  return copyOf(room.subarray(0, compressInto(input, room, options)));
}

/** Gives the bytes of `compressSync`, and lets the event loop run in between. */
export async function compress(input: Uint8Array, options: CompressOptions = {}): Promise<Buffer> {
  checkBytes("input", input);
  const step = chunkSizeOf(options) * CHUNKS_PER_TURN;
  const parts = [compressSync(slice(input, 0, step), options)];
  for (let at = step; at < input.length; at += step) {
    await setImmediate();
    parts.push(compressSync(slice(input, at, at + step), options));
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** One compressed chunk, or null unless it is at most `maxRatio` times the size of the input, header included. */
export function compressChunkIf(input: Uint8Array, maxRatio: number, options: EngineOptions = {}): Buffer | null {
  checkBytes("input", input);
  checkInteger("the length of input", input.length, 0, MAX_CHUNK);
  if (typeof maxRatio !== "number") throw new TypeError(`maxRatio must be a number, not ${typeof maxRatio}`);
  if (!(maxRatio > 0 && maxRatio <= 1)) throw new RangeError(`maxRatio must be above 0 and at most 1, not ${maxRatio}`);
  const chunk = encodeChunk(kernelFor(options), input);
  return chunk.length <= input.length * maxRatio ? copyOf(chunk) : null;
}
