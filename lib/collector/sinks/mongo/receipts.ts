import type { Db } from "mongodb";
import { createIndex } from "../../../mongo/collections.js";

interface Receipt {
  /** The digest of an idempotency key and its body. */
  _id: string;
  /** The stamp of its first arrival. */
  r: number;
  at: Date;
}

const RECEIPTS = "cuboid_receipts";
const KEEP_SECONDS = 7 * 86400;

/**
 * Remembers when each batch with ids and an idempotency key first arrived. A retry is stamped with that time,
 * since with its own it would undo what was sent in between.
 */
export class Receipts {
  private indexing?: Promise<void>;

  /** The earliest stamp for each digest, these arrivals included. */
  async firstStamps(db: Db, arrivals: readonly { digest: string; stamp: number }[]): Promise<Map<string, number>> {
    if (arrivals.length === 0) return new Map();
    const receipts = db.collection<Receipt>(RECEIPTS);
    // No write waits for an index.
    this.indexing ??= createIndex(db, RECEIPTS, { at: 1 }, { expireAfterSeconds: KEEP_SECONDS }).catch(() => {
      this.indexing = undefined;
    });
    await receipts.bulkWrite(
      arrivals.map(({ digest, stamp }) => ({
        updateOne: {
          filter: { _id: digest },
          update: { $min: { r: stamp }, $setOnInsert: { at: new Date() } },
          upsert: true,
        },
      })),
    );
    const found = await receipts.find({ _id: { $in: arrivals.map(({ digest }) => digest) } }).toArray();
    return new Map(found.map(({ _id, r }) => [_id, r]));
  }
}
