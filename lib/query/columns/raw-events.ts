// Reads events in place in their BSON (https://bsonspec.org/spec.html), making no object for what nobody asked for.
import { BSON } from "mongodb";
import { type EventDocument, toJson } from "../../document/document.js";
import type { Json } from "../../json/value.js";
import { type Cell, cellAt } from "../filters/cell.js";
import type { Path } from "../language/syntax.js";

const [DOUBLE, STRING, OBJECT, ARRAY, BINARY, BOOLEAN, DATE, NULL, REGEX, INT32] = [1, 2, 3, 4, 5, 8, 9, 10, 11, 16];
const [ID, TIME, DATA, STAMP] = ["_id", "t", "d", "r"].map((name) => Buffer.from(name));

/** By type: the bytes of a value, besides those that it counts itself in its first four. */
const FIXED_BYTES = new Uint8Array(256);
const COUNTS_ITSELF = new Uint8Array(256);
for (const [type, bytes] of Object.entries({
  1: 8,
  2: 4,
  5: 5,
  7: 12,
  8: 1,
  9: 8,
  12: 16,
  13: 4,
  14: 4,
  16: 4,
  17: 8,
  18: 8,
  19: 16,
}))
  FIXED_BYTES[Number(type)] = bytes;
for (const type of [STRING, OBJECT, ARRAY, BINARY, 12, 13, 14, 15]) COUNTS_ITSELF[type] = 1;

export interface Field {
  path: Path;
  /** The path's segments as UTF-8. */
  keys: Buffer[];
}

export const fieldAt = (path: Path): Field => ({ path, keys: path.map((segment) => Buffer.from(String(segment))) });

export const decodeDocument = (bytes: Uint8Array) => BSON.deserialize(bytes) as EventDocument;

/** Steps through a batch of stored events. */
export class RawEvents {
  time = 0;
  /** A 53-bit hash of the `_id` and the arrival stamp, which tells this version of this event from all others. */
  identity = 0;
  /** The event's data, once something had to be unpacked or built. */
  decoded?: { data: Json };
  private readonly view: DataView;
  private start = 0;
  private end = 4;
  private dataType = 0;
  private dataAt = 0;
  // The element that `step` last passed.
  private type = 0;
  private nameAt = 0;
  private valueAt = 0;

  constructor(private readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Moves to the next event, or returns false at the end. */
  next(): boolean {
    const { bytes, view } = this;
    if (bytes[this.end] === 0) return false;
    this.end = this.step(this.end);
    this.start = this.valueAt;
    this.decoded = undefined;
    this.dataType = 0;
    let low = 0x811c9dc5 | 0;
    let high = 0x1b873593;
    let dated = false;
    for (let at = this.start + 4; bytes[at] !== 0; ) {
      at = this.step(at);
      if (this.isNamed(DATA)) {
        this.dataType = this.type;
        this.dataAt = this.valueAt;
      } else if (this.type === DATE && this.isNamed(TIME)) {
        this.time = view.getInt32(this.valueAt + 4, true) * 2 ** 32 + view.getUint32(this.valueAt, true);
        dated = true;
      } else if (this.isNamed(ID) || this.isNamed(STAMP)) {
        for (let index = this.nameAt - 1; index < at; index++) {
          low = Math.imul(low ^ bytes[index], 0x01000193);
          high = Math.imul(high ^ (high >>> 15) ^ bytes[index], 0x2c1b3c6d);
        }
      }
    }
    this.identity = (high >>> 11) * 2 ** 32 + (low >>> 0);
    return dated || this.next();
  }

  cell({ path, keys }: Field): Cell {
    const { bytes } = this;
    let type = this.dataType;
    let at = this.dataAt;
    for (const key of keys) {
      if (type === ARRAY || type === BINARY) return this.decodedCell(path);
      if (type !== OBJECT) return undefined;
      at += 4;
      do {
        if (bytes[at] === 0) return undefined;
        at = this.step(at);
      } while (!this.isNamed(key));
      type = this.type;
      at = this.valueAt;
    }
    if (type === DOUBLE) return this.view.getFloat64(at, true);
    if (type === INT32) return this.view.getInt32(at, true);
    if (type === STRING) return bytes.toString("utf8", at + 4, at + 3 + this.view.getInt32(at, true));
    if (type === BOOLEAN) return bytes[at] === 1;
    return type === NULL ? null : this.decodedCell(path);
  }

  /** The event's BSON, as a view of the batch. */
  get document(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }

  private decodedCell(path: Path): Cell {
    this.decoded ??= { data: toJson(decodeDocument(this.document).d) };
    return cellAt(this.decoded.data, path);
  }

  /** Notes the element at this offset, and returns the offset of the next. */
  private step(at: number): number {
    const { bytes } = this;
    const type = bytes[at];
    let valueAt = at + 1;
    while (bytes[valueAt++]);
    this.type = type;
    this.nameAt = at + 1;
    this.valueAt = valueAt;
    if (type === REGEX) return bytes.indexOf(0, bytes.indexOf(0, valueAt) + 1) + 1;
    return valueAt + FIXED_BYTES[type] + (COUNTS_ITSELF[type] ? this.view.getInt32(valueAt, true) : 0);
  }

  private isNamed(name: Buffer): boolean {
    if (this.valueAt - this.nameAt - 1 !== name.length) return false;
    for (let index = 0; index < name.length; index++) if (this.bytes[this.nameAt + index] !== name[index]) return false;
    return true;
  }
}
