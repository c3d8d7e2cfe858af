// Steps through BSON in place (https://bsonspec.org/spec.html), making no object for what nobody asks about.
import { BSON_TYPE } from "./bson-writer.js";

const REGEX = 11;

/** By type: the bytes of a value, besides those that it counts itself in its first four. */
const FIXED_BYTES = Uint8Array.of(0, 8, 4, 0, 0, 5, 0, 12, 1, 8, 0, 0, 16, 4, 4, 0, 4, 8, 8, 16);
const COUNTS_ITSELF = Uint8Array.of(0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0);

/**
 * The elements of the document or array at `start` are walked with
 * `for (let at = start + 4; bytes[at] !== 0; ) { at = walker.step(at); … }`.
 */
class BsonWalker {
  readonly view: DataView;
  // The element that `step` last passed.
  type = 0;
  nameAt = 0;
  valueAt = 0;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Notes the element at this offset, and returns the offset of the next. */
  step(at: number): number {
    const { bytes } = this;
    let valueAt = at + 1;
    while (bytes[valueAt++]);
    this.type = bytes[at];
    this.nameAt = at + 1;
    this.valueAt = valueAt;
    return this.endOf(this.type, valueAt);
  }

  /** The offset after a value. */
  endOf(type: number, valueAt: number): number {
    if (type === REGEX) return this.bytes.indexOf(0, this.bytes.indexOf(0, valueAt) + 1) + 1;
    // Only MinKey and MaxKey lie past the tables, and they have no bytes.
    if (type >= FIXED_BYTES.length) return valueAt;
    return valueAt + FIXED_BYTES[type] + (COUNTS_ITSELF[type] ? this.view.getInt32(valueAt, true) : 0);
  }

  name(): string {
    return this.bytes.toString("utf8", this.nameAt, this.valueAt - 1);
  }

  /** A date, or a long that a double holds exactly. */
  int64(at: number): number {
    return this.view.getInt32(at + 4, true) * 2 ** 32 + this.view.getUint32(at, true);
  }

  /** NaN for a value of any other type. */
  number(type: number, at: number): number {
    if (type === BSON_TYPE.double) return this.view.getFloat64(at, true);
    if (type === BSON_TYPE.int32) return this.view.getInt32(at, true);
    return type === BSON_TYPE.int64 ? this.int64(at) : Number.NaN;
  }
}

const [ID_NAME, TIME, DATA, STAMP, FIRST_STAMP] = [Buffer.from("_id\0").readInt32LE(), ...Buffer.from("tdra")];

/** Finds the members of stored events, in whatever order they stand. */
export class EventWalker extends BsonWalker {
  start = 0;
  end = 0;
  /** NaN if the document has no date. */
  time = 0;
  /** `r`, or NaN. */
  stamp = 0;
  /** `a`, or NaN. */
  firstStamp = 0;
  idType = 0;
  idAt = 0;
  /** 0 if the document has no data. */
  dataType = 0;
  dataAt = 0;

  /** Moves to the document that starts at this offset. */
  read(start: number): this {
    const { bytes, view } = this;
    this.start = start;
    this.end = start + view.getInt32(start, true);
    this.time = Number.NaN;
    this.stamp = Number.NaN;
    this.firstStamp = Number.NaN;
    this.dataType = 0;
    for (let at = start + 4; bytes[at] !== 0; ) {
      at = this.step(at);
      const { type, nameAt, valueAt } = this;
      const letter = valueAt - nameAt === 2 ? bytes[nameAt] : 0;
      if (letter === DATA) {
        this.dataType = type;
        this.dataAt = valueAt;
      } else if (letter === TIME && type === BSON_TYPE.date) this.time = this.int64(valueAt);
      else if (letter === STAMP) this.stamp = this.number(type, valueAt);
      else if (letter === FIRST_STAMP) this.firstStamp = this.number(type, valueAt);
      else if (valueAt - nameAt === 4 && view.getInt32(nameAt, true) === ID_NAME) {
        this.idType = type;
        this.idAt = valueAt;
      }
    }
    return this;
  }

  /** Where the bytes are a BSON array of events: moves to the next, or returns false at the end. */
  next(): boolean {
    const at = this.end || 4;
    if (this.bytes[at] === 0) return false;
    this.step(at);
    this.read(this.valueAt);
    return true;
  }

  /** The event's BSON, as a view of the bytes. */
  get document(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }
}
