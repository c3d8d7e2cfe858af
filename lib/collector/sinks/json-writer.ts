import { BSON_TYPE } from "../../document/bson-writer.js";
import { decompressSync } from "../../lzf/index.js";

const [QUOTE, BACKSLASH, MINUS, DOT, ZERO, SPACE] = Buffer.from('"\\-.0 ');
const HEX_DIGITS = Buffer.from("0123456789abcdef");
const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, code) =>
  JSON.stringify(String.fromCharCode(code)).slice(1, -1),
);

/** A growing buffer of JSON. Only `raw` makes room for itself; the rest write into what `reserve` left. */
class JsonOutput {
  length = 0;
  protected bytes = Buffer.allocUnsafe(2 ** 16);
  /** How much `reserve` leaves free. */
  protected room = 0;

  /** Hands over what was written, and starts anew. */
  take(): Buffer {
    const written = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return written;
  }

  raw(json: Buffer): void {
    this.reserve(json.length);
    this.bytes.set(json, this.length);
    this.length += json.length;
  }

  ascii(text: string): void {
    const { bytes, length } = this;
    for (let index = 0; index < text.length; index++) bytes[length + index] = text.charCodeAt(index);
    this.length += text.length;
  }

  /** A whole number below 2^31, with zeros before it to fill the width. */
  digits(value: number, width: number): void {
    let left = value | 0;
    for (let at = this.length + width - 1; at >= this.length; at--) {
      const rest = (left / 10) | 0;
      this.bytes[at] = ZERO + left - rest * 10;
      left = rest;
    }
    this.length += width;
  }

  protected string(source: Buffer, start: number, end: number): void {
    const { bytes } = this;
    let { length } = this;
    bytes[length++] = QUOTE;
    for (let at = start; at < end; at++) {
      const byte = source[at];
      if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) bytes[length++] = byte;
      else length += bytes.write(ESCAPES[byte], length, "latin1");
    }
    bytes[length++] = QUOTE;
    this.length = length;
  }

  protected hex(source: Buffer, start: number, end: number): number {
    const { bytes } = this;
    let { length } = this;
    bytes[length++] = QUOTE;
    for (let at = start; at < end; at++) {
      bytes[length++] = HEX_DIGITS[source[at] >> 4];
      bytes[length++] = HEX_DIGITS[source[at] & 15];
    }
    bytes[length++] = QUOTE;
    this.length = length;
    return end;
  }

  protected integer(value: number): void {
    if (value === -(2 ** 31)) return void this.ascii(String(value));
    if (value < 0) this.bytes[this.length++] = MINUS;
    const size = Math.abs(value);
    let width = 1;
    for (let power = 10; power <= size; power *= 10) width++;
    this.digits(size, width);
  }

  protected double(value: number): void {
    // Most measurements have few decimals, which needs no search for the shortest spelling.
    const thousandths = Math.round(value * 1000);
    if (value > 0 && value < 2e6 && thousandths / 1000 === value) {
      this.integer(Math.floor(value));
      this.bytes[this.length++] = DOT;
      this.digits(thousandths % 1000, 3);
      while (this.bytes[this.length - 1] === ZERO) this.length--;
    } else if (Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      // Written out in full, it would be read back as an exact integer.
      this.ascii(value.toExponential());
    } else this.ascii(Object.is(value, -0) ? "-0" : String(value));
  }

  protected reserve(count: number): void {
    const needed = this.length + count + this.room;
    if (needed <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}

const [OPEN_BRACE, OPEN_BRACKET, COMMA, COLON] = Buffer.from("{[,:");
// A control character becomes \u0001, and no other byte of BSON grows more.
const MAX_GROWTH = 6;
const SLACK = 256;

/** Turns spooled BSON into JSON bytes without building objects, which would cost several times as much. */
export class JsonWriter extends JsonOutput {
  private source: Buffer = Buffer.alloc(0);
  private view = new DataView(this.source.buffer);

  /** Makes room for the document at an offset, and for a few short members more. Its values can then be written. */
  begin(documents: Buffer, at: number): void {
    if (documents !== this.source) {
      this.source = documents;
      this.view = new DataView(documents.buffer, documents.byteOffset, documents.length);
    }
    this.room = this.view.getInt32(at, true) * MAX_GROWTH + SLACK;
    this.reserve(0);
  }

  /** Writes the value of this BSON type at an offset, and returns where it ends. */
  value(type: number, at: number): number {
    const { view } = this;
    switch (type) {
      case BSON_TYPE.string: {
        const end = at + 4 + view.getInt32(at, true);
        this.string(this.source, at + 4, end - 1);
        return end;
      }
      case BSON_TYPE.int32:
        this.integer(view.getInt32(at, true));
        return at + 4;
      case BSON_TYPE.double:
        this.double(view.getFloat64(at, true));
        return at + 8;
      case BSON_TYPE.object:
      case BSON_TYPE.array:
        return this.container(at, type === BSON_TYPE.object);
      case BSON_TYPE.boolean:
        this.ascii(this.source[at] ? "true" : "false");
        return at + 1;
      case BSON_TYPE.int64:
        this.ascii(String(view.getBigInt64(at, true)));
        return at + 8;
      case BSON_TYPE.objectId:
        return this.hex(this.source, at, at + 12);
      case BSON_TYPE.binary: {
        // A blob is JSON already.
        const end = at + 5 + view.getInt32(at, true);
        this.raw(decompressSync(this.source.subarray(at + 5, end)));
        return end;
      }
      default:
        this.ascii("null");
        return at;
    }
  }

  private container(start: number, isObject: boolean): number {
    const { source } = this;
    const opening = isObject ? OPEN_BRACE : OPEN_BRACKET;
    this.bytes[this.length++] = opening;
    let at = start + 4;
    while (source[at]) {
      if (at > start + 4) this.bytes[this.length++] = COMMA;
      let keyEnd = at + 1;
      while (source[keyEnd]) keyEnd++;
      if (isObject) {
        this.string(this.source, at + 1, keyEnd);
        this.bytes[this.length++] = COLON;
      }
      at = this.value(source[at], keyEnd + 1);
    }
    // In ASCII, each bracket closes two places after it opens.
    this.bytes[this.length++] = opening + 2;
    return at + 1;
  }
}
