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
): AsyncGenerator<Buffer> {
  const cursor = collection.find(filter, { batchSize: BATCH_SIZE, ...options });
  try {
    while (await cursor.hasNext()) {
      const { documents } = cursor as unknown as HeldBatch;
      const bytes = documents.batch.toBytes();
      documents.clear();
      yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    }
  } finally {
    await cursor.close();
  }
}
