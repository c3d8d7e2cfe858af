import type { Collection, Db } from "mongodb";

/** A document of `cuboid_types`: what an operator has set for one type. */
export interface TypeSettings {
  _id: string;
  /** The version of this format. */
  v: 1;
  /** How long events are kept, in milliseconds. */
  retention?: number;
  /** Queries see nothing before this time. It moves before any event is deleted. */
  horizon?: Date;
  cacheBytes?: number;
  /** The deletions under way, and when each last made progress. While there is one, queries don't use the caches. */
  deleting?: Record<string, Date>;
}

export const typeSettings = (db: Db): Collection<TypeSettings> => db.collection("cuboid_types");

export async function settingsOf(db: Db, type: string): Promise<TypeSettings> {
  return (await typeSettings(db).findOne({ _id: type })) ?? { _id: type, v: 1 };
}

/** Sets members, and removes those given as undefined. A name may be a dotted path. */
export async function changeSettings(db: Db, type: string, members: Record<string, unknown>): Promise<void> {
  const entries = Object.entries(members);
  const $set = Object.fromEntries([["v", 1], ...entries.filter(([, value]) => value !== undefined)]);
  const $unset = Object.fromEntries(
    entries.filter(([, value]) => value === undefined).map(([name]) => [name, true as const]),
  );
  await typeSettings(db).updateOne({ _id: type }, { $set, $unset }, { upsert: true });
}
