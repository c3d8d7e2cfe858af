import { setImmediate as nextTurn } from "node:timers/promises";
import type { Collection, Document, FindOptions } from "mongodb";

/** The batch that a cursor holds. This is not in the driver's public API, which is why its version is pinned. */
interface HeldBatch {
  documents: { batch: { toBytes(): Uint8Array }; clear(): void };
}

/** About 4 MB of small events: short enough to read between two turns of the event loop. */
const BATCH_SIZE = 20_000;

/**
 * The documents that a query finds, each batch as one BSON array.
 * Taking them from the driver one by one, even raw, costs twice what MongoDB spends on finding them.
 */
export async function* rawBatches(
  collection: Collection,
  filter: Document,
  options: FindOptions & { signal: AbortSignal },
  { readAhead = false } = {},
): AsyncGenerator<Buffer> {
  const cursor = collection.find(filter, { batchSize: BATCH_SIZE, ...options });
  try {
    for (let ahead: Promise<boolean> | undefined; await (ahead ?? cursor.hasNext()); ) {
      const { documents } = cursor as unknown as HeldBatch;
      const bytes = documents.batch.toBytes();
      documents.clear();
      if (readAhead) {
        // MongoDB finds the next batch while this one is used. The request needs a turn of the event loop to leave.
        ahead = cursor.hasNext();
        ahead.catch(() => {});
        await nextTurn();
      }
      yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    }
  } finally {
    await cursor.close();
  }
}
