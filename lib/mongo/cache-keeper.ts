// Removing entries is always safe: a fill whose claim has gone matches nothing.
import type { Collection, Db, Document } from "mongodb";
import { messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { DAY, spanStart, TIERS } from "../event/tiers.js";
import type { Entry, EntryId } from "./cache.js";
import { cacheNames, columnsName, ensureCaches, ensureEvents, metricsName } from "./collections.js";
import { Manifests, OUR_KEYS } from "./manifests.js";
import { sizesOf } from "./sizes.js";

const PREPARED_MS = 60_000;
/** Trimming leaves this share of the limit, and runs again once the remaining share has been written. */
const TRIM_TO = 0.8;
/** Of a cache's size, the newest columns keep this much whatever the results take. */
export const COLUMNS_SHARE = 0.6;
const IDS_PER_DELETE = 1000;
/** In a shared database, a collection with a cache's name may hold somebody else's documents. */
const ENTRIES = { "_id.e": { $exists: true } };

/** Columns come first, as in an invalidation. */
const cachesOf = (db: Db, type: string): Collection[] => cacheNames(type).map((name) => db.collection(name));

export async function cacheBytesOf(db: Db, type: string): Promise<number> {
  const [columns, results] = await Promise.all(cachesOf(db, type).map(sizesOf));
  return columns.bytes + results.bytes;
}

/** Removes the entries whose spans hold any time from `first` to `last`, or all of them. Returns how many. */
export function purge(db: Db, type: string, times?: { first: number; last: number }): Promise<number> {
  return remove(db, type, times ? { $or: spansHolding(times.first, times.last) } : ENTRIES);
}

/** Removes all that was made from events before the horizon, but keeps the later columns of its day. */
export async function purgeExpired(db: Db, type: string, horizon: number): Promise<void> {
  const ofItsDay = { "_id.e": OUR_KEYS, "_id.t": new Date(spanStart(horizon, DAY)) };
  await new Manifests(db.collection(columnsName(type))).expire(horizon);
  await remove(db, type, { $or: spansHolding(-8.64e15, horizon - 1), $nor: [ofItsDay] });
}

const spansHolding = (first: number, last: number): Document[] =>
  TIERS.map((tier) => ({
    i: { $in: [null, false, true] },
    "_id.l": tier,
    "_id.t": { $gte: new Date(spanStart(first, tier)), $lte: new Date(last) },
  }));

async function remove(db: Db, type: string, filter: Document): Promise<number> {
  let removed = 0;
  for (const cache of cachesOf(db, type)) removed += (await cache.deleteMany(filter)).deletedCount;
  return removed;
}

/** Makes the caches ready for use, and holds them to their size. */
export class CacheKeeper {
  private readonly prepared = new Map<string, { at: number; done: Promise<void> }>();
  private readonly written = new Map<string, number>();
  private readonly trimming = new Map<string, Promise<void>>();

  constructor(
    private readonly db: Db,
    private readonly log: Log,
  ) {}

  /** Only for a type that has events. It is done again now and then, as the caches may be dropped at any time. */
  prepare(type: string): Promise<void> {
    const last = this.prepared.get(type);
    if (last && performance.now() - last.at < PREPARED_MS) return last.done;
    const done = this.replaceCapped(type).then(async () => {
      await Promise.all([
        ensureEvents(this.db, type, { create: false }),
        ensureCaches(this.db, type, { create: true }),
      ]);
    });
    this.prepared.set(type, { at: performance.now(), done });
    done.catch(() => this.forget(type));
    return done;
  }

  forget(type: string): void {
    this.prepared.delete(type);
  }

  noteWritten(type: string, bytes: number, limit: number): void {
    const total = (this.written.get(type) ?? 0) + bytes;
    this.written.set(type, total);
    if (total <= limit * (1 - TRIM_TO) || this.trimming.has(type)) return;
    this.trim(type, limit).then(
      () => this.noteWritten(type, 0, limit),
      (error) => this.log.warnSparingly("cache", type, `can't trim the cache of ${type}: ${messageOf(error)}`),
    );
  }

  /** Brings the caches below the limit by removing invalid entries and then the oldest. */
  trim(type: string, limit: number): Promise<void> {
    const earlier = this.trimming.get(type)?.catch(() => {});
    const done = Promise.resolve(earlier)
      .then(() => this.removeExcess(type, limit))
      .finally(() => this.trimming.get(type) === done && this.trimming.delete(type));
    this.trimming.set(type, done);
    return done;
  }

  private async removeExcess(type: string, limit: number): Promise<void> {
    this.written.delete(type);
    const caches = cachesOf(this.db, type);
    const sizes = (await Promise.all(caches.map(sizesOf))).map(({ bytes }) => bytes);
    const total = sizes[0] + sizes[1];
    if (total <= limit * TRIM_TO) return;
    const resultsKeep = Math.min(sizes[1], limit * TRIM_TO - Math.min(sizes[0], limit * COLUMNS_SHARE));
    await removeOldestDays(caches[0], sizes[0] - (limit * TRIM_TO - resultsKeep));
    await removeOldest(caches[1], sizes[1] - resultsKeep);
  }

  private async replaceCapped(type: string): Promise<void> {
    const name = metricsName(type);
    const [found] = await this.db.listCollections({ name }, { nameOnly: false }).toArray();
    if (!found?.options?.capped) return;
    await this.db.collection(name).drop();
    this.log.info(`replaced Cube's capped cache ${name}, whose entries can't grow; no event is affected`);
  }
}

/** Columns of other versions go first. */
async function removeOldestDays(columns: Collection, bytes: number): Promise<void> {
  if (bytes <= 0) return;
  const isOurs = { $regexMatch: { input: "$_id.e", regex: OUR_KEYS } };
  const pipeline = [
    { $match: { "_id.e": { $type: "string" } } },
    { $group: { _id: { isOurs, t: "$_id.t" }, size: { $sum: { $bsonSize: "$$ROOT" } } } },
    { $sort: { _id: 1 } },
  ];
  let [removed, last] = [0, { isOurs: false, t: new Date(-8.64e15) }];
  for await (const { _id, size } of columns.aggregate<{ _id: typeof last; size: number }>(pipeline)) {
    last = _id;
    removed += size;
    if (removed >= bytes) break;
  }
  const [others, older] = [{ "_id.e": { $not: OUR_KEYS } }, { "_id.t": { $lte: last.t } }];
  await columns.deleteMany({ $and: [ENTRIES, last.isOurs ? { $or: [others, older] } : { $and: [others, older] }] });
}

async function removeOldest(cache: Collection, bytes: number): Promise<void> {
  if (bytes <= 0) return;
  const pipeline = [
    { $match: ENTRIES },
    { $project: { i: 1, k: 1, size: { $bsonSize: "$$ROOT" } } },
    { $sort: { i: -1, k: 1 } },
  ];
  const ids: EntryId[] = [];
  const flush = () => (cache as unknown as Collection<Entry>).deleteMany({ _id: { $in: ids.splice(0) } });
  let removed = 0;
  for await (const { _id, size } of cache.aggregate<{ _id: EntryId; size: number }>(pipeline, { allowDiskUse: true })) {
    if (ids.push(_id) === IDS_PER_DELETE) await flush();
    removed += size;
    if (removed >= bytes) break;
  }
  await flush();
}
