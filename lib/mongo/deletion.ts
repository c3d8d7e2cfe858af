// Between deleting events and purging the caches, the caches are stale. So a deletion first leaves a mark in the
// type's settings, which makes every query bypass them. If its evaluator dies, another one purges the caches later.
import { type Db, ObjectId } from "mongodb";
import { amongEvents, type EventDocument } from "../document/document.js";
import { purge } from "./cache-keeper.js";
import { cacheNames, eventsName } from "./collections.js";
import { whenAbsent } from "./sizes.js";
import { changeSettings, type TypeSettings, typeSettings } from "./type-settings.js";

const ABANDONED_MS = 5 * 60_000;

export type Doomed = Omit<EventDocument, "d">;

const unmark = (db: Db, type: string, name: string) =>
  typeSettings(db).updateOne({ _id: type }, { $unset: { [`deleting.${name}`]: true } });

/** Deletes these versions of these events: one that has been replaced since stays. Returns how many went. */
export async function deleteEvents(db: Db, type: string, batches: AsyncIterable<Doomed[]>): Promise<number> {
  const name = new ObjectId().toHexString();
  const times = { first: Infinity, last: -Infinity };
  let deleted = 0;
  try {
    for await (const batch of batches) {
      if (batch.length === 0) continue;
      for (const time of batch.flatMap(({ t, o = [] }) => [t, ...o].map(Number))) {
        times.first = Math.min(times.first, time);
        times.last = Math.max(times.last, time);
      }
      await changeSettings(db, type, { [`deleting.${name}`]: new Date() });
      // An event whose sender gave no id is never replaced.
      const plain = batch.filter(({ _id, r }) => r === undefined || _id instanceof ObjectId);
      const stamped = batch.filter(({ _id, r }) => r !== undefined && !(_id instanceof ObjectId));
      const replaced = { r: { $exists: true }, _id: { $not: { $type: "objectId" as const } } };
      const result = await db
        .collection(eventsName(type))
        .bulkWrite(
          [
            { deleteMany: { filter: { ...amongEvents(plain), $nor: [replaced] } } },
            ...stamped.map(({ _id, r }) => ({ deleteOne: { filter: { _id: { $eq: _id as never }, r } } })),
          ],
          { ordered: false },
        );
      deleted += result.deletedCount;
    }
  } finally {
    if (times.first <= times.last) {
      await purge(db, type, times);
      await unmark(db, type, name);
    }
  }
  return deleted;
}

/** Removes a type's events, indexes, caches and settings. */
export async function dropType(db: Db, type: string): Promise<void> {
  await changeSettings(db, type, { [`deleting.${new ObjectId().toHexString()}`]: new Date() });
  for (const name of [eventsName(type), ...cacheNames(type)]) await db.collection(name).drop().catch(whenAbsent(false));
  await typeSettings(db).deleteOne({ _id: type });
}

export async function clearAbandoned(db: Db, { _id: type, deleting = {} }: TypeSettings): Promise<void> {
  for (const [name, lastSeen] of Object.entries(deleting)) {
    if (Date.now() - lastSeen.getTime() < ABANDONED_MS) continue;
    await purge(db, type);
    const mark = `deleting.${name}`;
    await typeSettings(db).updateOne({ _id: type, [mark]: lastSeen }, { $unset: { [mark]: true } });
  }
}
