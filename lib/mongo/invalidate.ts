import type { Db, Document } from "mongodb";
import { spanStart, TIERS } from "../event/tiers.js";
import { cacheNames } from "./collections.js";
import { isRefusal } from "./faults.js";

const TIMES_PER_UPDATE = 20_000;
const MARK = { $set: { i: true } };

/** Marks as invalid each cache entry whose span holds one of the times. Call it after the events have changed. */
export async function invalidate(db: Db, type: string, times: Iterable<number>): Promise<void> {
  for (const { name, filter } of invalidations(type, times)) {
    await db
      .collection(name)
      .updateMany(filter, MARK)
      .catch(async (error) => {
        // A user's view or time series that has a cache's name holds no entry of ours.
        if (!isRefusal(error) || (await db.listCollections({ name, type: "collection" }).toArray()).length) throw error;
      });
  }
}

/** The same as commands, each of which must end before the next one starts. */
export function* invalidationCommands(type: string, times: Iterable<number>): Generator<Document> {
  for (const { name, filter } of invalidations(type, times))
    yield { update: name, updates: [{ q: filter, u: MARK, multi: true }] };
}

function* invalidations(type: string, times: Iterable<number>): Generator<{ name: string; filter: Document }> {
  const starts = distinctStarts(times, TIERS[0]);
  for (let from = 0; from < starts.length; from += TIMES_PER_UPDATE) {
    const filter = entriesHolding(starts.slice(from, from + TIMES_PER_UPDATE));
    // Columns first: a result that is claimed after its own invalidation must not find the old columns still valid.
    for (const name of cacheNames(type)) yield { name, filter };
  }
}

function entriesHolding(times: readonly number[]): Document {
  const starts = TIERS.map((tier) => distinctStarts(times, tier));
  const among = (some: Iterable<number>) => ({ $in: Array.from(some, (start) => new Date(start)) });
  const spans = TIERS.map((tier, index) => ({ "_id.l": tier, "_id.t": among(starts[index]) }));
  // One scan of the index finds a few too many, and `spans` picks among them. Negated twice, since MongoDB would plan
  // each branch of an $or by itself, which takes longer than the update.
  return { i: false, "_id.l": { $in: TIERS }, "_id.t": among(new Set(starts.flat())), $nor: [{ $nor: spans }] };
}

function distinctStarts(times: Iterable<number>, width: number): number[] {
  const starts = new Set<number>();
  for (const time of times) starts.add(spanStart(time, width));
  return [...starts];
}
