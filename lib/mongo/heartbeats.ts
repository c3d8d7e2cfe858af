import type { Collection, Db } from "mongodb";
import { createIndex } from "./collections.js";

export const HEARTBEAT_MS = 5000;
const KEEP_SECONDS = 86400;

/** What a collector last said of itself. Evaluators share nothing with collectors but the database. */
export interface Heartbeat {
  /** Its spool's id, which outlasts a restart. */
  _id: string;
  version: 1;
  at: Date;
  host: string;
  /** It stopped on purpose. */
  stopped: boolean;
  /** Events accepted a second, since the heartbeat before. */
  eventsPerSecond: number;
  /** What its `/health` answers. */
  health: object;
}

export function heartbeats(db: Db): Collection<Heartbeat> {
  return db.collection<Heartbeat>("cuboid_collectors", { ignoreUndefined: true });
}

export async function expireHeartbeats(db: Db): Promise<void> {
  await createIndex(db, heartbeats(db).collectionName, { at: 1 }, { expireAfterSeconds: KEEP_SECONDS });
}
