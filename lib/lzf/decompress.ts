import { constants } from "node:buffer";
import { setImmediate } from "node:timers/promises";
import { decodeChunk } from "./chunk.js";
import { CompressionError } from "./errors.js";
import { Framing } from "./framing.js";
import { kernelFor } from "./kernel/select.js";
import { checkBytes, checkTarget, type DecompressOptions } from "./options.js";

/** About a millisecond of work. */
const BYTES_PER_TURN = 1 << 20;

/** The plain size, summed from the headers without decoding. */
export function uncompressedSize(input: Uint8Array, options: DecompressOptions = {}): number {
  checkBytes("input", input);
  const framing = new Framing(options);
  while (framing.next(input));
  return framing.plainOffset;
}

/** Decompresses to the start of `target` and returns the number of bytes written. It touches no others. */
export function decompressInto(input: Uint8Array, target: Uint8Array, options: DecompressOptions = {}): number {
  checkTarget(input, target);
  const framing = new Framing(options, target.length);
  decodeSome(input, target, framing, options, Infinity);
  return framing.plainOffset;
}

export function decompressSync(input: Uint8Array, options: DecompressOptions = {}): Buffer {
  const target = allocateFor(input, options);
  decodeSome(input, target, new Framing(options, constants.MAX_LENGTH), options, Infinity);
  return target;
}

/** Gives the bytes of `decompressSync`, and lets the event loop run in between. */
export async function decompress(input: Uint8Array, options: DecompressOptions = {}): Promise<Buffer> {
  const target = allocateFor(input, options);
  const framing = new Framing(options, constants.MAX_LENGTH);
  while (decodeSome(input, target, framing, options, BYTES_PER_TURN)) await setImmediate();
  // The caller may have changed the input between two turns.
  return target.fill(0, framing.plainOffset);
}

/** Room for the chunks before the first bad header. Decoding reports that one, unless it meets an earlier fault. */
function allocateFor(input: Uint8Array, options: DecompressOptions): Buffer {
  checkBytes("input", input);
  const framing = new Framing(options, constants.MAX_LENGTH);
  try {
    while (framing.next(input));
  } catch (error) {
    if (!(error instanceof CompressionError)) throw error;
  }
  return Buffer.allocUnsafe(framing.plainOffset);
}

/** Decodes until the input ends or `budget` bytes are read or written, and tells whether more may follow. */
function decodeSome(
  input: Uint8Array,
  target: Uint8Array,
  framing: Framing,
  options: DecompressOptions,
  budget: number,
): boolean {
  const kernel = kernelFor(options);
  const pause = framing.offset + framing.plainOffset + budget;
  while (framing.offset + framing.plainOffset < pause) {
    const to = framing.plainOffset;
    const header = framing.next(input);
    if (!header) return false;
    target.set(decodeChunk(kernel, header, input, header.offset), to);
  }
  return true;
}
