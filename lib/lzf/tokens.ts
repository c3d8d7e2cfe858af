import { LzfError } from "./errors.js";

/** How far a walk over a raw block has come. */
export interface Position {
  read: number;
  produced: number;
}

/**
 * Walks a raw block without decoding it, up to its end or the first token that would pass `bounds`.
 * Kernels only say that a block is bad; this finds why and where, so that both engines report alike.
 */
export function walkTokens(block: Uint8Array, blockOffset: number, from: Position, bounds: Position): Position {
  let { read, produced } = from;
  while (read < block.length) {
    const token = block[read];
    const kind = token >> 5;
    const next = read + (kind === 0 ? token + 2 : kind === 7 ? 3 : 2);
    if (next > block.length) throw corrupt("a token runs past the end of its block", blockOffset + read);
    if (kind > 0 && ((token & 31) << 8) + block[next - 1] >= produced) {
      throw corrupt("a match points before the start of its block", blockOffset + read);
    }
    const count = kind === 0 ? token + 1 : kind === 7 ? block[read + 1] + 9 : kind + 2;
    if (next > bounds.read || produced + count > bounds.produced) break;
    read = next;
    produced += count;
  }
  return { read, produced };
}

export const walkBlock = (block: Uint8Array, blockOffset: number, maxProduced: number): Position =>
  walkTokens(block, blockOffset, { read: 0, produced: 0 }, { read: block.length, produced: maxProduced });

export const corrupt = (problem: string, offset: number): LzfError =>
  new LzfError("ERR_CORRUPT", `corrupt LZF data: ${problem}`, offset);
