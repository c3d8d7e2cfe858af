import type { Log } from "../../../base/log.js";
import type { Store } from "../../../mongo/store.js";
import type { Refusal } from "../../../spool/quarantine.js";
import type { Sink, SpooledBatch } from "../sink.js";
import { IndexKeeper } from "./collections.js";
import { writeExpress } from "./express.js";
import { type TypeWrite, writesByType } from "./parts.js";
import { Receipts } from "./receipts.js";
import { TypeWriter } from "./writer.js";

const TYPES_AT_ONCE = 8;
const BYTES_PER_TYPE = 2 ** 16;
const MAX_WRITE_BYTES = 12 * 2 ** 20;

/** Stores events in `<type>_events`, several types at a time. */
export class MongoSink implements Sink {
  readonly name = "mongo";
  /** Each type costs a few commands, so the more of them the last write held, the more the next should take. */
  preferredBytes = 0;
  private readonly indexes: IndexKeeper;
  private readonly receipts: Receipts;

  constructor(
    private readonly store: Store,
    log: Log,
  ) {
    this.indexes = new IndexKeeper(store.db, log);
    this.receipts = new Receipts(store.db);
  }

  ping(): Promise<unknown> {
    return this.store.db.command({ ping: 1 });
  }

  async write(batches: readonly SpooledBatch[], signal: AbortSignal): Promise<Refusal[]> {
    const { store, indexes } = this;
    store.assertConnected();
    const keyed = batches.flatMap(({ digest, stamp }) => (digest ? [{ digest, stamp }] : []));
    const writes = writesByType(batches, await this.receipts.firstStamps(keyed));
    this.preferredBytes = Math.min(writes.length * BYTES_PER_TYPE, MAX_WRITE_BYTES);
    await eachType(writes, signal, (write) => indexes.beforeWrite(write.type, write));

    const inserts = writes.filter(({ hasIds }) => !hasIds);
    const left = [...(await writeExpress(store.db, inserts)), ...writes.filter(({ hasIds }) => hasIds)];
    const refusals = left.length ? await this.writeStepwise(left, signal) : [];
    for (const { type } of writes) indexes.afterWrite(type);
    return refusals;
  }

  async close(): Promise<void> {
    this.indexes.close();
  }

  private writeStepwise(writes: readonly TypeWrite[], signal: AbortSignal): Promise<Refusal[]> {
    return this.store.journal.durably(async (db) => {
      const refusals: Refusal[][] = [];
      await eachType(writes, signal, async ({ type, groups }) => {
        for (const parts of groups) {
          signal.throwIfAborted();
          refusals.push(await new TypeWriter(db, type).write(parts));
        }
      });
      return refusals.flat();
    });
  }
}

async function eachType(
  writes: readonly TypeWrite[],
  signal: AbortSignal,
  work: (write: TypeWrite) => Promise<void>,
): Promise<void> {
  const queue = writes.values();
  const workers = writes.slice(0, TYPES_AT_ONCE).map(async () => {
    for (const write of queue) {
      signal.throwIfAborted();
      await work(write);
    }
  });
  // A retry must not overlap what is left of this attempt.
  for (const outcome of await Promise.allSettled(workers)) if (outcome.status === "rejected") throw outcome.reason;
}
