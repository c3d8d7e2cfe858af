import type { Db, Document } from "mongodb";
import { coarsen, type Range } from "../event/ranges.js";
import { DAY, spanStart, TIERS } from "../event/tiers.js";
import { columnsName, metricsName } from "./collections.js";
import { isRefusal } from "./faults.js";

const TIMES_PER_UPDATE = 20_000;
/** Times this close make one mark, so a dense batch costs no more than one event. */
const MARK_GAP_MS = 1000;
const MARKS_PER_UPDATE = 2000;
/** Each manifest looks at every mark of an update. */
const LOOKS_PER_UPDATE = 200_000;
/** A manifest with more marks becomes invalid, and its day is built again. */
const MAX_MARKS = 10_000;

/** Invalidates or marks each cache entry whose span holds one of the times. Call it after the events have changed. */
export async function invalidate(db: Db, type: string, times: readonly number[]): Promise<void> {
  for (const { name, filter, update } of invalidations(type, times)) {
    await db
      .collection(name)
      .updateMany(filter, update)
      .catch(async (error) => {
        // A user's view or time series that has a cache's name holds no entry of ours.
        if (!isRefusal(error) || (await db.listCollections({ name, type: "collection" }).toArray()).length) throw error;
      });
  }
}

function* invalidations(type: string, times: readonly number[]) {
  const sorted = new Float64Array(times).sort();
  const starts = distinctStarts(sorted, TIERS[0]);
  const marks = marksFor(sorted, distinctStarts(starts, DAY).length);
  for (let from = 0; from < starts.length; from += TIMES_PER_UPDATE) {
    const filter = entriesHolding(starts.slice(from, from + TIMES_PER_UPDATE));
    // Columns first: a result that is claimed after its own invalidation must not find the old columns still valid.
    yield {
      name: columnsName(type),
      filter: { ...filter, until: { $not: { $lte: sorted[0] } } },
      update: marking(marks),
    };
    yield { name: metricsName(type), filter, update: { $set: { i: true } } };
  }
}

function marksFor(sorted: Float64Array, days: number): Range[] {
  const marks: Range[] = [];
  for (let at = 0; at < sorted.length; ) {
    const start = sorted[at++];
    while (at < sorted.length && sorted[at] - sorted[at - 1] <= MARK_GAP_MS) at++;
    marks.push({ start, stop: sorted[at - 1] + 1 });
  }
  return coarsen(marks, Math.min(MARKS_PER_UPDATE, Math.ceil(LOOKS_PER_UPDATE / days)));
}

/** A manifest gains the marks that concern it (manifests.ts). Any other entry becomes invalid. */
function marking(marks: Range[]): Document[] {
  const isManifest = { $isArray: "$dirty" };
  const cond = {
    $and: [{ $lt: [{ $first: "$$this" }, "$until"] }, { $gt: [{ $last: "$$this" }, { $toLong: "$_id.t" }] }],
  };
  const own = { $filter: { input: { $literal: marks.map(({ start, stop }) => [start, stop]) }, cond } };
  const dirty = { $cond: [isManifest, { $concatArrays: ["$dirty", own] }, "$$REMOVE"] };
  return [{ $set: { dirty, i: { $cond: [isManifest, { $gt: [{ $size: "$dirty" }, MAX_MARKS] }, true] } } }];
}

function entriesHolding(times: readonly number[]): Document {
  const starts = TIERS.map((tier) => distinctStarts(times, tier));
  const among = (some: Iterable<number>) => ({ $in: Array.from(some, (start) => new Date(start)) });
  const spans = TIERS.map((tier, index) => ({ "_id.l": tier, "_id.t": among(starts[index]) }));
  // One scan of the index finds a few too many, and `spans` picks among them. Negated twice, since MongoDB would plan
  // each branch of an $or by itself, which takes longer than the update.
  return { i: false, "_id.l": { $in: TIERS }, "_id.t": among(new Set(starts.flat())), $nor: [{ $nor: spans }] };
}

function distinctStarts(sorted: ArrayLike<number>, width: number): number[] {
  const starts: number[] = [];
  for (let at = 0, stop = -Infinity; at < sorted.length; at++) {
    if (sorted[at] < stop) continue;
    const start = spanStart(sorted[at], width);
    starts.push(start);
    stop = start + width;
  }
  return starts;
}
