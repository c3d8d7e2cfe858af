import type { Json } from "../json/value.js";

export const GRANULARITIES = ["MINUTE", "HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY"] as const;
export type Granularity = (typeof GRANULARITIES)[number];

/** A valid event, whichever way it came in. */
export interface Event {
  type: string;
  /** Milliseconds since the epoch. */
  time: number;
  /** The time is surely the sender's own, and so the same in a retry. */
  dated?: boolean;
  /** The time as it was sent, where `time` was corrected since. A retry may be corrected by another amount. */
  sentTime?: number;
  /** A later event of the same type and id replaces this one. */
  id?: Json;
  data: Json;
  /** The sender's own name for the type, for the archive and the live feed, where it differs. */
  name?: string;
  /** Picks the archive's folder. */
  granularity?: Granularity;
}

/** The name of a field that has only a number, as in Thrift and beacons. */
export function fieldName(id: number): string {
  return id < 0 ? `f_${-id}` : `f${id}`;
}
