// The order of all events of a type: by time, then by arrival, then by `_id`.
import { createHash } from "node:crypto";
import { BSON_TYPE } from "./bson-writer.js";
import type { EventWalker } from "./walker.js";

const SORTED_ID_BYTES = 48;

/** A place in that order. */
export interface Position {
  time: number;
  /** In microseconds since the epoch. */
  arrival: number;
  /** Hexadecimal digits that sort as the `_id` does. */
  tie: string;
}

/** An ObjectId starts with its second, and ours go on with their microsecond in 20 bits. */
function arrivalInId(view: DataView, at: number): number {
  return view.getUint32(at) * 1e6 + Math.min(999_999, view.getUint32(at + 4) >>> 12);
}

/** A replacement at the same time keeps the place of the event that it replaces. */
export const arrivalOf = (event: EventWalker): number =>
  Number.isNaN(event.firstStamp) ? latestArrivalOf(event) : event.firstStamp;

export function latestArrivalOf({ stamp, idType, view, idAt }: EventWalker): number {
  if (!Number.isNaN(stamp)) return stamp;
  return idType === BSON_TYPE.objectId ? arrivalInId(view, idAt) : 0;
}

export function tieOf(event: EventWalker): string {
  const { bytes, idType, idAt } = event;
  if (idType === BSON_TYPE.objectId) return `7${bytes.toString("hex", idAt, idAt + 12)}`;
  const id = bytes.subarray(idAt, event.endOf(idType, idAt));
  const number = event.number(idType, idAt);
  if (!Number.isNaN(number)) return `1${sortable(number)}${Number.isSafeInteger(number) ? "" : id.toString("hex")}`;
  const [rank, body] = idType === BSON_TYPE.string ? ["2", id.subarray(4)] : [`3${idType.toString(16)}`, id];
  const rest = body.length > SORTED_ID_BYTES ? createHash("sha1").update(body).digest("hex") : "";
  return rank + body.toString("hex", 0, SORTED_ID_BYTES) + rest;
}

/** A double's bits, changed so that their order as text is its order as a number. */
function sortable(number: number): string {
  const bits = Buffer.alloc(8);
  bits.writeDoubleBE(number);
  if (bits[0] < 0x80) bits[0] ^= 0x80;
  else for (let index = 0; index < 8; index++) bits[index] ^= 0xff;
  return bits.toString("hex");
}

export const positionOf = (event: EventWalker): Position => ({
  time: event.time,
  arrival: arrivalOf(event),
  tie: tieOf(event),
});

export const oldestFirst = (a: Position, b: Position): number =>
  a.time - b.time || a.arrival - b.arrival || (a.tie < b.tie ? -1 : a.tie > b.tie ? 1 : 0);
