// An event with an id replaces the stored one that has an older stamp. The same atomic update notes, in `o`, the time
// that the event leaves, so that a replay after a crash still finds what is to be invalidated.
import { type AnyBulkWriteOperation, type Collection, type Db, type Document, MongoBulkWriteError } from "mongodb";
import { forEachConcurrently } from "../../../base/async.js";
import { type EventDocument, toJson } from "../../../document/document.js";
import { stringifyJson } from "../../../json/json.js";
import { ALL_AT_ONCE, eventsName, isClustered } from "../../../mongo/collections.js";
import { isRefusal } from "../../../mongo/faults.js";
import type { WriteFailure } from "../../../mongo/internals/raw-insert.js";
import { invalidate } from "../../../mongo/invalidate.js";

type HasId = { _id?: unknown };

/** More gain nothing, and in a clustered collection each is a branch to plan. The writer bounds their bytes. */
const IDS_PER_QUERY = { plain: 250, clustered: 100 };
const QUERIES_AT_ONCE = 8;

const keyOf = ({ _id }: HasId): string => (typeof _id === "string" ? `"${_id}` : stringifyJson(toJson(_id)));

const lastOfEachId = <Item extends HasId>(events: readonly Item[]): Item[] => [
  ...new Map(events.map((event) => [keyOf(event), event])).values(),
];

/** Finds and replaces one type's events by their ids. */
export class Replacer {
  private readonly events: Collection;
  private layout?: Promise<{ clustered: boolean; idsPerQuery: number }>;

  constructor(
    private readonly db: Db,
    private readonly type: string,
  ) {
    this.events = db.collection(eventsName(type));
  }

  /**
   * Replaces many events with each update, which takes MongoDB two thirds of the time of one each.
   * Tells for each event whether it, or a newer one, is stored now. An id that is new is left out.
   */
  async replaceStored(events: readonly EventDocument[]): Promise<boolean[]> {
    const stored: Document[] = [];
    // Only an id's newest event is sent: concurrent updates of one document conflict, and MongoDB repeats them.
    await this.inChunks(lastOfEachId(events.toSorted((a, b) => Number(a.r) - Number(b.r))), async (chunk, among) => {
      const index = { $indexOfArray: [{ $literal: chunk.map(({ _id }) => _id) }, "$_id"] };
      await this.events
        .updateMany(among, replacement({ $arrayElemAt: [{ $literal: chunk }, index] }))
        .catch((error) => {
          // It stops at the first event that is refused. `upsertEach` finds out which that is.
          if (!isRefusal(error)) throw error;
        });
      stored.push(...(await this.find(among)));
    });
    await this.invalidateOldTimes(stored);
    const stamps = new Map(stored.map((event) => [keyOf(event), Number(event.r)]));
    return events.map((event) => Number(stamps.get(keyOf(event))) >= Number(event.r));
  }

  /** Returns the failures. */
  async upsertEach(events: readonly EventDocument[]): Promise<WriteFailure[]> {
    const upserts = events.map((event): AnyBulkWriteOperation => {
      const filter: Document = { _id: event._id };
      return { updateOne: { filter, update: replacement({ $literal: event }), upsert: true } };
    });
    const failures = await this.events.bulkWrite(upserts, { ordered: false }).then(
      () => [],
      (error) => {
        const failed = error instanceof MongoBulkWriteError ? [error.writeErrors].flat() : [];
        if (failed.length === 0 || error.result.getWriteConcernError()) throw error;
        return failed.map(({ index, code, errmsg = "", errInfo }) => ({ index, code, errmsg, errInfo }));
      },
    );
    await this.invalidateOldTimes(await this.findStored(events));
    return failures;
  }

  /** The `_id`, `r` and `o` of what is stored under the ids of these events. */
  async findStored(events: readonly HasId[]): Promise<Document[]> {
    const stored: Document[] = [];
    await this.inChunks(lastOfEachId(events), async (_, among) => void stored.push(...(await this.find(among))));
    return stored;
  }

  private find(filter: Document): Promise<Document[]> {
    return this.events.find(filter, { projection: { r: 1, o: 1 }, useBigInt64: true, ...ALL_AT_ONCE }).toArray();
  }

  private async invalidateOldTimes(stored: readonly Document[]): Promise<void> {
    const moved = stored.filter(({ o }) => o);
    if (moved.length === 0) return;
    await invalidate(
      this.db,
      this.type,
      moved.flatMap(({ o }) => o.map(Number)),
    );
    await this.inChunks(moved, async (chunk, among) => {
      // If another writer has moved the event again, the note is now theirs to clear.
      const seen = { $literal: chunk.map(({ _id, r, o }) => [_id, r, o]) };
      const unchanged = { $gte: [{ $indexOfArray: [seen, ["$_id", "$r", "$o"]] }, 0] };
      await this.events.updateMany(among, [{ $set: { o: { $cond: [unchanged, "$$REMOVE", "$o"] } } }]);
    });
  }

  /** Hands over the events a few at a time, with a filter that finds their ids without a scan. */
  private async inChunks<Item extends HasId>(
    events: readonly Item[],
    work: (chunk: Item[], among: Document) => Promise<void>,
  ): Promise<void> {
    if (events.length > 1) this.layout ??= this.readLayout();
    const { clustered = false, idsPerQuery = 1 } = (await this.layout) ?? {};
    const starts = Array.from({ length: Math.ceil(events.length / idsPerQuery) }, (_, n) => n * idsPerQuery);
    await forEachConcurrently(starts, QUERIES_AT_ONCE, (start) => {
      const chunk = events.slice(start, start + idsPerQuery);
      const ids = chunk.map(({ _id }) => _id);
      if (ids.length === 1) return work(chunk, { _id: { $eq: ids[0] } });
      if (!clustered) return work(chunk, { _id: { $in: ids } });
      // For `$in`, MongoDB reads a clustered collection from the least id to the greatest. The second condition, which
      // every event meets, keeps it from rewriting `$or` as `$in`.
      return work(chunk, { $or: ids.map((id) => ({ _id: { $eq: id }, absent: { $exists: false } })) });
    });
  }

  private async readLayout(): Promise<{ clustered: boolean; idsPerQuery: number }> {
    const clustered = await isClustered(this.db, this.type);
    // Before 8.0, MongoDB answers `$or` on the `_id` of a clustered collection by reading all of it.
    const scans = clustered && (await this.db.admin().buildInfo()).versionArray[0] < 8;
    return { clustered, idsPerQuery: scans ? 1 : IDS_PER_QUERY[clustered ? "clustered" : "plain"] };
  }
}

/** The update, given an expression for the new event. */
function replacement(event: Document): Document[] {
  const leaves = { $and: [{ $eq: [{ $type: "$t" }, "date"] }, { $ne: ["$t", "$$event.t"] }] };
  const notes = { $cond: [leaves, { $concatArrays: [{ $ifNull: ["$o", []] }, ["$t"]] }, "$o"] };
  // Keeping its place among equal times, it can neither be skipped nor repeated by someone who is paging.
  const place = { $cond: [leaves, "$$REMOVE", { $ifNull: ["$a", "$r"] }] };
  const isNewer = { $lt: [{ $ifNull: ["$r", 0] }, "$$event.r"] };
  const result = { $cond: [isNewer, { $mergeObjects: ["$$event", { o: notes, a: place }] }, "$$ROOT"] };
  return [{ $replaceWith: { $let: { vars: { event }, in: result } } }];
}
