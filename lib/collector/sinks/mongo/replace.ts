import { type AnyBulkWriteOperation, type Db, type Document, MongoBulkWriteError } from "mongodb";
import type { EventDocument } from "../../../document/document.js";
import { eventsName, isClustered } from "../../../mongo/collections.js";
import type { InsertFailure } from "../../../mongo/internals/raw-insert.js";
import { invalidate } from "../../../mongo/invalidate.js";

// Ids are up to 64 KiB, and a query is one document.
const IDS_PER_QUERY = 200;
const QUERIES_AT_ONCE = 8;

/** Each event replaces the one of its id if that has an older stamp. Returns the failures. */
export async function replaceEvents(db: Db, type: string, events: readonly EventDocument[]): Promise<InsertFailure[]> {
  const collection = db.collection(eventsName(type));
  const failures = await collection.bulkWrite(events.map(replacement), { ordered: false }).then(
    () => [],
    (error) => {
      const failed = error instanceof MongoBulkWriteError ? [error.writeErrors].flat() : [];
      if (failed.length === 0 || error.result.getWriteConcernError()) throw error;
      return failed.map(({ index, code, errmsg = "", errInfo }) => ({ index, code, errmsg, errInfo }));
    },
  );

  // Asked of the database and not remembered, so that a replay after a crash finds the notes too.
  const moved = await findByIds(db, type, events, { o: { $exists: true } }, { r: 1, o: 1 });
  if (moved.length) {
    await invalidate(
      db,
      type,
      moved.flatMap(({ o }) => o.map(Number)),
    );
    // If another writer has moved the event again, the note is now theirs to clear.
    const clearings = moved.map(({ _id, r, o }) => ({
      updateOne: { filter: { _id, r, o }, update: { $unset: { o: "" } } },
    }));
    await collection.bulkWrite(clearings, { ordered: false });
  }
  return failures;
}

/** What is stored under the ids of these events and passes a filter. */
export async function findByIds(
  db: Db,
  type: string,
  events: readonly EventDocument[],
  filter: Document,
  projection: Document,
): Promise<Document[]> {
  const ids = events.map(({ _id }) => _id);
  const clustered = ids.length > 1 && (await isClustered(db, type));
  const perQuery = clustered && !(await seeksEachAlternative(db)) ? 1 : IDS_PER_QUERY;
  const one = (id: unknown): Document => ({ _id: { $eq: id }, ...filter });
  const among = (some: unknown[]): Document => {
    if (some.length === 1) return one(some[0]);
    return clustered ? { $or: some.map(one) } : { _id: { $in: some }, ...filter };
  };
  const find = (some: unknown[]): Promise<Document[]> =>
    db.collection(eventsName(type)).find(among(some), { projection, useBigInt64: true }).toArray();
  const found: Document[] = [];
  for (const queries of inChunks(inChunks(ids, perQuery), QUERIES_AT_ONCE))
    found.push(...(await Promise.all(queries.map(find))).flat());
  return found;
}

/** Before 8.0, MongoDB answers `$or` on the `_id` of a clustered collection by reading all of it. */
async function seeksEachAlternative(db: Db): Promise<boolean> {
  return (await db.admin().buildInfo()).versionArray[0] >= 8;
}

function inChunks<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

/** One atomic update replaces the event and notes the time that it leaves. */
function replacement(event: EventDocument): AnyBulkWriteOperation {
  const leaves = { $and: [{ $eq: [{ $type: "$t" }, "date"] }, { $ne: ["$t", event.t] }] };
  const notes = { $cond: [leaves, { $concatArrays: [{ $ifNull: ["$o", []] }, ["$t"]] }, "$o"] };
  const isNewer = { $lt: [{ $ifNull: ["$r", 0] }, event.r] };
  const update = [
    { $replaceWith: { $cond: [isNewer, { $mergeObjects: [{ $literal: event }, { o: notes }] }, "$$ROOT"] } },
  ];
  const filter: Document = { _id: event._id };
  return { updateOne: { filter, update, upsert: true } };
}
