import type { Db, UUID } from "mongodb";
import { forEachConcurrently, within } from "../../../base/async.js";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { hasSenderId } from "../../../document/raw-events.js";
import { createEvents, createIndex, type EventTraits, ensureCaches, ensureEvents } from "../../../mongo/collections.js";
import { isForbidden, isRefusal } from "../../../mongo/faults.js";
import type { Store } from "../../../mongo/store.js";
import type { Refusal } from "../../../spool/quarantine.js";
import type { Deferral, Sink, SpooledBatch, WriteOptions } from "../sink.js";
import { type Pacing, type TypeRun, TypeWriter } from "./writer.js";

const TYPES_AT_ONCE = 8;
const BYTES_PER_TYPE = 2 ** 16;
const MAX_WRITE_BYTES = 12 * 2 ** 20;
/** The longest that one type's write holds up the others. */
const SLOW_MS = 5000;

/** Stores events in `<type>_events`, several types at a time. */
export class MongoSink implements Sink {
  readonly name = "mongo";
  /** Each type costs a few commands, so the more of them the last write held, the more the next should take. */
  preferredBytes = 0;
  private readonly collections: Collections;
  private readonly receipts = new Receipts();
  private readonly replacingTypes = new Set<string>();
  /** The slow writes of deferred types. Repeating one beside itself would only slow MongoDB further. */
  private readonly leftRunning = new Map<string, Promise<unknown>>();
  private writableCheck?: Promise<boolean>;

  constructor(
    private readonly store: Store,
    log: Log,
  ) {
    this.collections = new Collections(store.db, log);
  }

  ping(): Promise<unknown> {
    return this.store.db.command({ ping: 1 });
  }

  async write(batches: readonly SpooledBatch[], options: WriteOptions): Promise<Refusal[]> {
    const { signal, deferral } = options;
    this.store.assertConnected();
    const byType = runsByType(batches);
    if (deferral) this.preferredBytes = Math.min(byType.size * BYTES_PER_TYPE, MAX_WRITE_BYTES);
    // MongoDB would be idle for most of the time that the invalidations and the journal take.
    const inserting = new Set(byType.keys());
    const onInserted = (type: string): void => {
      inserting.delete(type);
      if (inserting.size === 0 && byType.size <= TYPES_AT_ONCE) options.allowNext();
    };
    const pacing = { isAlone: options.wasIdle, onInserted };
    return this.store.journal.durably(async (db) => {
      const keyed = batches.flatMap(({ digest, stamp }) => (digest ? [{ digest, stamp }] : []));
      let firstStamps: Promise<Map<string, number>> | undefined;
      const refusals: Refusal[][] = [];
      await forEachConcurrently(byType, TYPES_AT_ONCE, async ([type, runs]) => {
        const write = async (): Promise<Refusal[]> => {
          await this.leftRunning.get(type);
          signal.throwIfAborted();
          if (!runs.some(({ digest }) => digest)) return this.writeType(db, type, runs, new Map(), pacing);
          firstStamps ??= this.receipts.firstStamps(db, keyed);
          return this.writeType(db, type, runs, await firstStamps, pacing);
        };
        refusals.push(await (deferral ? this.isolated(type, write, deferral) : write()));
      });
      return refusals.flat();
    });
  }

  async close(): Promise<void> {
    this.collections.close();
  }

  private async writeType(
    db: Db,
    type: string,
    runs: readonly TypeRun[],
    firstStamps: ReadonlyMap<string, number>,
    pacing: Pacing,
  ): Promise<Refusal[]> {
    const packed = runs.some(({ run }) => run.packed);
    const hasIds = runs.some(({ run }) => hasSenderId(run.documents));
    try {
      const uuid = await this.collections.prepare(type, { packed, hasIds });
      const writer = new TypeWriter(db, type, uuid, hasIds && this.replacingTypes.has(type), pacing);
      const refusals = await writer.write(runs, firstStamps);
      this.replacingTypes[writer.mostlyReplaces ? "add" : "delete"](type);
      this.collections.checkIndexesSoon(type);
      return refusals;
    } catch (error) {
      this.collections.forget(type);
      throw error;
    }
  }

  /** Defers a type that fails twice, or is slow while others wait. If no write at all succeeds, it throws instead. */
  private async isolated(type: string, write: () => Promise<Refusal[]>, deferral: Deferral): Promise<Refusal[]> {
    for (let attempt = 1; ; attempt++) {
      const outcome = write().then(
        (refusals) => ({ refusals }),
        (error: unknown) => ({ error }),
      );
      let settled = await within(SLOW_MS, outcome);
      while (!settled && !deferral.othersWait()) settled = await within(SLOW_MS, outcome);
      if (settled && "refusals" in settled) return settled.refusals;
      if (!(await this.isWritable())) {
        const last = await outcome;
        if ("refusals" in last) return last.refusals;
        throw last.error;
      }
      if (settled && attempt === 1) continue;
      if (!settled)
        this.leftRunning.set(
          type,
          outcome.then(() => this.leftRunning.delete(type)),
        );
      deferral.defer(type, settled ? messageOf(settled.error) : `a write took more than ${SLOW_MS / 1000} s`);
      return [];
    }
  }

  private isWritable(): Promise<boolean> {
    this.writableCheck ??= this.store.journal
      .mark()
      .then(
        () => true,
        () => false,
      )
      .finally(() => {
        this.writableCheck = undefined;
      });
    return this.writableCheck;
  }
}

function runsByType(batches: readonly SpooledBatch[]): Map<string, TypeRun[]> {
  const byType = new Map<string, TypeRun[]>();
  for (const { runs, stamp, digest } of batches) {
    for (const run of runs) {
      const ofType = byType.get(run.type);
      if (ofType) ofType.push({ run, stamp, digest });
      else byType.set(run.type, [{ run, stamp, digest }]);
    }
  }
  return byType;
}

const CHECK_EVERY_MS = 250;

/**
 * Keeps the collections and indexes of the types being written in place. A write waits only for a collection to be
 * made. Indexes are checked and built in the background, one type at a time.
 */
class Collections {
  private readonly known = new Map<string, { uuid?: UUID; packed?: boolean }>();
  private readonly due = new Set<string>();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly db: Db,
    private readonly log: Log,
  ) {}

  /** Makes sure of the collection. If that is from memory, gives the UUID by which an insert can tell that it still holds. */
  async prepare(type: string, traits: EventTraits): Promise<UUID | undefined> {
    const known = this.known.get(type);
    if (known) known.packed ||= traits.packed;
    else this.known.set(type, { uuid: await createEvents(this.db, type, traits), packed: traits.packed });
    return known?.uuid;
  }

  /** After a failure, the collection may have been dropped. */
  forget(type: string): void {
    this.known.delete(type);
  }

  checkIndexesSoon(type: string): void {
    this.due.add(type);
    this.schedule();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (this.due.size && !this.closed) this.timer ??= setTimeout(() => this.checkNext(), CHECK_EVERY_MS).unref();
  }

  private async checkNext(): Promise<void> {
    const [type] = this.due;
    this.due.delete(type);
    try {
      await ensureEvents(this.db, type, { packed: this.known.get(type)?.packed, create: false });
      await ensureCaches(this.db, type, { create: false });
    } catch (error) {
      // The sink reports an outage, and the next write asks for the check again.
      if (isRefusal(error) || isForbidden(error))
        this.log.warnSparingly("indexes", type, `can't make the indexes of ${type}: ${messageOf(error)}`);
    }
    this.timer = undefined;
    this.schedule();
  }
}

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
class Receipts {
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
