/** A JSON value. An integer that a double can't hold exactly is a bigint. */
export type Json = null | boolean | number | bigint | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

export const GRANULARITIES = ["MINUTE", "HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY"] as const;
export type Granularity = (typeof GRANULARITIES)[number];

/** A valid event, whichever way it came in. */
export interface Event {
  type: string;
  /** Milliseconds since the epoch. */
  time: number;
  /** The time is surely the sender's own, and so the same in a retry. */
  dated?: boolean;
  /** A later event of the same type and id replaces this one. */
  id?: Json;
  data: Json;
  /** The sender's own name for the type, for the archive and the live feed, where it differs. */
  name?: string;
  /** Picks the archive's folder. */
  granularity?: Granularity;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Sets a member as JSON.parse would: plain assignment takes `__proto__` for the prototype. */
export function setMember(object: JsonObject, key: string, value: Json): void {
  if (key === "__proto__")
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else object[key] = value;
}
