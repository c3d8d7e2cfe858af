import { fitsLong, isPlainKey } from "../event/storable.js";
import type { Json, JsonObject } from "../json/value.js";

export const BSON_TYPE = {
  double: 0x01,
  string: 0x02,
  object: 0x03,
  array: 0x04,
  binary: 0x05,
  objectId: 0x07,
  boolean: 0x08,
  date: 0x09,
  null: 0x0a,
  int32: 0x10,
  int64: 0x12,
} as const;

// Up to these lengths, a loop is faster than a call into Node.
const SHORT_TEXT = 48;
const SHORT_COPY = 256;
const [DOLLAR, UNDERSCORE] = Buffer.from("$_");
const TIME_NAME = Buffer.from([BSON_TYPE.date, ...Buffer.from("t\0\0")]).readInt32LE();
const OBJECT_ID_NAME = Buffer.from([BSON_TYPE.objectId, ...Buffer.from("_id")]).readInt32LE();
// Enough for any value of fixed size, so that those need no check of their own.
const SLACK = 32;

/** Writes JSON values as BSON, several times faster than the driver, which must allow for every JavaScript value. */
export class BsonWriter {
  bytes: Buffer;
  length = 0;
  private view: DataView;

  constructor(private capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity);
    this.view = viewOf(this.bytes);
  }

  /** Starts a document, and returns what `close` needs. */
  open(): number {
    this.reserve(0);
    this.length += 4;
    return this.length - 4;
  }

  close(start: number): void {
    this.reserve(0);
    this.bytes[this.length++] = 0;
    this.view.setInt32(start, this.length - start, true);
  }

  /** Returns false, with the element half written, if it can't be stored exactly or `length` passes the limit. */
  element(key: string, value: Json, limit = Number.POSITIVE_INFINITY): boolean {
    const typeAt = this.length;
    if (!this.name(BSON_TYPE.null, key)) return false;
    let type: number = BSON_TYPE.null;
    if (typeof value === "string") {
      if (this.length + value.length > limit || !this.string(value)) return false;
      type = BSON_TYPE.string;
    } else if (typeof value === "number") type = this.number(value);
    else if (typeof value === "boolean") {
      this.bytes[this.length++] = value ? 1 : 0;
      type = BSON_TYPE.boolean;
    } else if (typeof value === "bigint") {
      if (!fitsLong(value)) return false;
      this.length = this.bytes.writeBigInt64LE(value, this.length);
      type = BSON_TYPE.int64;
    } else if (Array.isArray(value)) {
      if (!this.array(value, limit)) return false;
      type = BSON_TYPE.array;
    } else if (value !== null) {
      if (!this.object(value, limit)) return false;
      type = BSON_TYPE.object;
    }
    this.bytes[typeAt] = type;
    return this.length <= limit;
  }

  /** Starts an element, and leaves room for a value of fixed size. */
  name(type: number, key: string): boolean {
    this.reserve(key.length * 3);
    this.bytes[this.length++] = type;
    const first = key.charCodeAt(0);
    if (first === DOLLAR || first === UNDERSCORE || !this.shortAscii(key)) {
      if (!isPlainKey(key)) return false;
      if (!this.shortAscii(key)) this.length += this.bytes.write(key, this.length);
    }
    this.bytes[this.length++] = 0;
    return true;
  }

  /** An event's `t`. */
  time(time: number): void {
    this.reserve(0);
    const { view, length } = this;
    view.setInt32(length, TIME_NAME, true);
    view.setUint32(length + 3, time >>> 0, true);
    view.setInt32(length + 7, Math.floor(time / 2 ** 32), true);
    this.length = length + 11;
  }

  /** An `_id` that is an ObjectId, from its three 32-bit words. */
  objectId(high: number, middle: number, low: number): void {
    this.reserve(0);
    const { view, length } = this;
    view.setInt32(length, OBJECT_ID_NAME, true);
    view.setUint8(length + 4, 0);
    view.setUint32(length + 5, high);
    view.setUint32(length + 9, middle);
    view.setUint32(length + 13, low);
    this.length = length + 17;
  }

  /** Copies a few bytes a word at a time, so `source` must have three more after them. */
  copy(source: DataView, start: number, count: number): void {
    this.reserve(count);
    const { view, length } = this;
    for (let offset = 0; offset < count; offset += 4)
      view.setInt32(length + offset, source.getInt32(start + offset, true), true);
    this.length = length + count;
  }

  /** Adds all that another writer holds. */
  append(other: BsonWriter): void {
    other.reserve(0);
    this.reserve(other.length);
    if (other.length <= SHORT_COPY) this.copy(other.view, 0, other.length);
    else this.length += other.bytes.copy(this.bytes, this.length, 0, other.length);
  }

  binary(key: string, subtype: number, content: Buffer): void {
    this.name(BSON_TYPE.binary, key);
    this.reserve(content.length);
    this.view.setInt32(this.length, content.length, true);
    this.bytes[this.length + 4] = subtype;
    this.length += 5 + content.copy(this.bytes, this.length + 5);
  }

  setInt32(offset: number, value: number): void {
    this.view.setInt32(offset, value, true);
  }

  /** Writes the value of an element, and returns its type. */
  number(value: number): number {
    if ((value | 0) === value && !Object.is(value, -0)) {
      this.view.setInt32(this.length, value, true);
      this.length += 4;
      return BSON_TYPE.int32;
    }
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
    return BSON_TYPE.double;
  }

  private string(text: string): boolean {
    this.reserve(text.length <= SHORT_TEXT ? text.length * 3 : Buffer.byteLength(text));
    const start = this.length;
    this.length += 4;
    if (!this.shortAscii(text)) {
      if (!text.isWellFormed()) return false;
      this.length += this.bytes.write(text, this.length);
    }
    this.bytes[this.length++] = 0;
    this.view.setInt32(start, this.length - start - 4, true);
    return true;
  }

  /** Writes the text if it is short, and ASCII without a NUL. */
  private shortAscii(text: string): boolean {
    if (text.length > SHORT_TEXT) return false;
    const { bytes, length } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code === 0 || code > 0x7f) return false;
      bytes[length + index] = code;
    }
    this.length += text.length;
    return true;
  }

  private object(object: JsonObject, limit: number): boolean {
    const start = this.open();
    for (const key in object) if (!this.element(key, object[key], limit)) return false;
    this.close(start);
    return true;
  }

  private array(items: readonly Json[], limit: number): boolean {
    const start = this.open();
    for (let index = 0; index < items.length; index++)
      if (!this.element(String(index), items[index], limit)) return false;
    this.close(start);
    return true;
  }

  /** Makes room for so many bytes, and for a value of fixed size after them. */
  reserve(count: number): void {
    const needed = this.length + count + SLACK;
    if (needed > this.capacity) this.grow(needed);
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, this.capacity * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
    this.capacity = larger.length;
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
