// Raw blocks: tokens without a frame, of any size, as liblzf's two functions take them.
import { constants } from "node:buffer";
import { copyOf, slice } from "./chunk.js";
import { LzfError, overLimit } from "./errors.js";
import type { Kernel } from "./kernel/kernel.js";
import { INPUT, MAX_CHUNK, MAX_DISTANCE, OUTPUT } from "./kernel/layout.js";
import { kernelFor } from "./kernel/select.js";
import { checkBytes, checkTarget, type EngineOptions, type LimitOptions, limitOf } from "./options.js";
import { type Position, walkBlock, walkTokens } from "./tokens.js";

export function compressRaw(input: Uint8Array, options: EngineOptions = {}): Buffer {
  checkBytes("input", input);
  const kernel = kernelFor(options);
  // Blocks laid end to end are a block too.
  const blocks: Buffer[] = [];
  for (let at = 0; at < input.length; at += MAX_CHUNK) {
    const plain = slice(input, at, at + MAX_CHUNK);
    kernel.memory.set(plain, INPUT);
    blocks.push(copyOf(kernel.memory.subarray(OUTPUT, OUTPUT + kernel.encode(plain.length))));
  }
  return blocks.length === 1 ? blocks[0] : Buffer.concat(blocks);
}

export function decompressRaw(block: Uint8Array, options: EngineOptions & LimitOptions = {}): Buffer {
  checkBytes("input", block);
  const kernel = kernelFor(options);
  const limit = Math.min(limitOf(options), constants.MAX_LENGTH);
  const plain = decodeAtOnce(kernel, block, limit);
  if (plain) return copyOf(plain);
  const target = Buffer.allocUnsafe(plainSize(block, limit));
  decodeInWindows(kernel, block, target);
  return target;
}

/** Decompresses to the start of `target` and returns the number of bytes written. It touches no others. */
export function decompressRawInto(block: Uint8Array, target: Uint8Array, options: EngineOptions = {}): number {
  checkTarget(block, target);
  const kernel = kernelFor(options);
  const plain = decodeAtOnce(kernel, block, target.length);
  const size = plain?.length ?? plainSize(block, target.length);
  if (plain) target.set(plain);
  else decodeInWindows(kernel, block, target);
  return size;
}

/** Gives nothing for a block that is bad, over the limit or too large for the kernel. */
function decodeAtOnce(kernel: Kernel, block: Uint8Array, limit: number): Uint8Array | undefined {
  if (block.length > MAX_CHUNK) return undefined;
  kernel.memory.set(block, INPUT);
  const produced = kernel.decode(block.length, 0, Math.min(limit, MAX_CHUNK));
  return produced < 0 ? undefined : kernel.memory.subarray(OUTPUT, OUTPUT + produced);
}

function plainSize(block: Uint8Array, limit: number): number {
  const { read, produced } = walkBlock(block, 0, limit);
  if (read < block.length) throw new LzfError("ERR_OUTPUT_LIMIT", overLimit(limit), read);
  return produced;
}

/** Cuts a checked block between tokens, and hands the kernel each piece with the output it may refer to. */
function decodeInWindows(kernel: Kernel, block: Uint8Array, target: Uint8Array): void {
  for (let from: Position = { read: 0, produced: 0 }; from.read < block.length; ) {
    const to = walkTokens(block, 0, from, { read: from.read + MAX_CHUNK, produced: from.produced + MAX_CHUNK });
    const history = Math.min(from.produced, MAX_DISTANCE);
    kernel.memory.set(slice(block, from.read, to.read), INPUT);
    kernel.memory.set(slice(target, from.produced - history, from.produced), OUTPUT);
    const produced = kernel.decode(to.read - from.read, history, MAX_CHUNK);
    target.set(kernel.memory.subarray(OUTPUT + history, OUTPUT + history + produced), from.produced);
    from = to;
  }
}
