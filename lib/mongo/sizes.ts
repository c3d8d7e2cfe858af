import type { Collection } from "mongodb";
import { codeOf } from "../base/errors.js";

const NAMESPACE_NOT_FOUND = 26;

/** For `catch`: a collection that doesn't exist gives this instead. */
export function whenAbsent<Fallback>(fallback: Fallback): (error: unknown) => Fallback {
  return (error) => {
    if (codeOf(error) === NAMESPACE_NOT_FOUND) return fallback;
    throw error;
  };
}

export interface Sizes {
  /** Of the documents as BSON. */
  bytes: number;
  /** Of their files, after MongoDB's own compression. */
  diskBytes: number;
  indexBytes: Map<string, number>;
}

export async function sizesOf(collection: Collection): Promise<Sizes> {
  type Stats = { storageStats: { size: number; storageSize: number; indexSizes?: Record<string, number> } };
  const pipeline = [
    { $collStats: { storageStats: {} } },
    { $project: { storageStats: { size: 1, storageSize: 1, indexSizes: 1 } } },
  ];
  const sizes: Sizes = { bytes: 0, diskBytes: 0, indexBytes: new Map() };
  // Each shard reports its own part.
  for (const { storageStats } of await collection.aggregate<Stats>(pipeline).toArray().catch(whenAbsent([]))) {
    sizes.bytes += storageStats.size;
    sizes.diskBytes += storageStats.storageSize;
    for (const [name, bytes] of Object.entries(storageStats.indexSizes ?? {}))
      sizes.indexBytes.set(name, (sizes.indexBytes.get(name) ?? 0) + bytes);
  }
  return sizes;
}
