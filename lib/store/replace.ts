import { type AnyBulkWriteOperation, type Db, type Document, MongoBulkWriteError } from "mongodb";
import { eventsName, isClustered } from "./collections.js";
import type { EventDocument } from "./documents.js";
import { invalidate } from "./invalidate.js";
import type { InsertFailure } from "./raw-documents.js";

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
  const perQuery = ids.length > 1 && !(await isClustered(db, type)) ? IDS_PER_QUERY : 1;
  const find = (some: unknown[]): Promise<Document[]> => {
    const byId: Document = { _id: some.length === 1 ? { $eq: some[0] } : { $in: some } };
    return db
      .collection(eventsName(type))
      .find({ ...byId, ...filter }, { projection, useBigInt64: true })
      .toArray();
  };
  const found: Document[] = [];
  for (const queries of inChunks(inChunks(ids, perQuery), QUERIES_AT_ONCE))
    found.push(...(await Promise.all(queries.map(find))).flat());
  return found;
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
