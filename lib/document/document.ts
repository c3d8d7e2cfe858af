import { Binary, BSON, type Document, Long, ObjectId } from "mongodb";
import { parseJson } from "../json/json.js";
import { isObject, type Json, type JsonObject, setMember } from "../json/value.js";
import { decompressSync } from "../lzf/index.js";

export const BLOB_SUBTYPE = 0x80;

/** A document of `<type>_events`. docs/internals/storage.md describes it. */
export interface EventDocument {
  /** An ObjectId, unless the sender gave an id. */
  _id: unknown;
  t: Date;
  d: unknown;
  /** The packed members of `d`, or true if it is packed whole. */
  z?: string[] | true;
  /** The arrival in microseconds, unless `_id` is an ObjectId that tells it. */
  r?: number;
  /** The `r` of its first version at this time, if it has been replaced since. */
  a?: number;
  /** Times that this event has left, and that are still to be invalidated. */
  o?: Date[];
}

export interface StoredEvent {
  id?: Json;
  time: number;
  data: Json;
}

/** A filter for these events. Their times let an index find them where the collection is clustered. */
export function amongEvents(events: readonly Pick<EventDocument, "_id" | "t">[]): Document {
  return { _id: { $in: events.map(({ _id }) => _id) }, t: { $in: events.map(({ t }) => t) } };
}

export function isBlob(value: unknown): value is Binary {
  return value instanceof Binary && value.sub_type === BLOB_SUBTYPE;
}

/** The value that a blob holds. */
export function unpack(blob: Binary): Json {
  return parseJson(decompressSync(blob.value()).toString());
}

/** A value from the driver as JSON: blobs are unpacked, and longs become numbers or, past 2^53, bigints. */
export function toJson(value: unknown): Json {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== "object" || value === null) return (value ?? null) as Json;
  if (Array.isArray(value)) return value.map(toJson);
  if (isBlob(value)) return unpack(value);
  if (value instanceof Long) return toJson(value.toBigInt());
  if (value instanceof BSON.BSONValue || value instanceof Date || value instanceof RegExp) {
    // Only a program that writes to MongoDB directly stores these.
    return JSON.parse(JSON.stringify(value));
  }
  const object: JsonObject = {};
  if (isObject(value)) for (const key of Object.keys(value)) setMember(object, key, toJson(value[key]));
  return object;
}

export const decodeDocument = (bytes: Uint8Array) => BSON.deserialize(bytes) as EventDocument;

/** The event as it was sent. */
export function toEvent({ _id, t, d }: EventDocument): StoredEvent {
  const event = { time: t.getTime(), data: toJson(d) };
  return _id instanceof ObjectId ? event : { id: toJson(_id), ...event };
}
