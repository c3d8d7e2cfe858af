// Old events go in three steps: the horizon moves, which hides them from queries; they are deleted; and so are the
// cache entries that were made from them. Any step can be repeated, by any evaluator.
import type { Db } from "mongodb";
import type { EventDocument } from "../document/document.js";
import { spanStart, TIERS } from "../event/tiers.js";
import { purgeExpired } from "./cache-keeper.js";
import { eventsName } from "./collections.js";
import { invalidate } from "./invalidate.js";
import { settingsOf, typeSettings } from "./type-settings.js";

export const horizonFor = (retention: number): Date => new Date(spanStart(Date.now() - retention, TIERS[0]));

/** Does nothing if the retention has been changed meanwhile. */
export async function moveHorizon(db: Db, type: string, retention: number): Promise<void> {
  await typeSettings(db).updateOne({ _id: type, retention }, { $max: { horizon: horizonFor(retention) } });
}

export async function removeExpired(db: Db, type: string): Promise<void> {
  const { horizon } = await settingsOf(db, type);
  if (!horizon) return;
  const events = db.collection(eventsName(type));
  const expired = { t: { $lt: horizon } };
  await events.deleteMany({ ...expired, o: { $exists: false } });
  // These have just moved here, and are the only record that the times they left are still to be invalidated.
  for await (const { _id, r, o = [] } of events.find<EventDocument>(expired, { projection: { r: 1, o: 1 } })) {
    await invalidate(db, type, o.map(Number));
    await events.deleteOne({ _id: { $eq: _id as never }, r: r ?? null, ...expired });
  }
  await purgeExpired(db, type, horizon.getTime());
}
