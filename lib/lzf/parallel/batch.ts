import { compressInto } from "../compress.js";
import type { CompressOptions } from "../options.js";

/** The memory of one job. It is moved to a worker and back, never copied, and then used again. */
export interface Batch {
  readonly plain: Uint8Array<ArrayBuffer>;
  readonly packed: Uint8Array<ArrayBuffer>;
  plainLength: number;
  packedLength: number;
}

export const buffersOf = (batch: Batch): ArrayBuffer[] => [batch.plain.buffer, batch.packed.buffer];

export function compressBatch(batch: Batch, options: CompressOptions): Batch {
  return { ...batch, packedLength: compressInto(batch.plain.subarray(0, batch.plainLength), batch.packed, options) };
}
