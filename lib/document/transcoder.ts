import { BYTE, type JsonBytes, Repetition } from "../json/bytes.js";
import { compressSync } from "../lzf/index.js";
import { BSON_TYPE, type BsonWriter } from "./bson-writer.js";
import { BLOB_SUBTYPE } from "./document.js";
import { WHOLE_FACTOR, WORTHWHILE } from "./packing.js";

const { QUOTE, BACKSLASH, COMMA, COLON, MINUS, DOT, ZERO, NINE, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET } =
  BYTE;
// Up to here, digits and a power of ten are exact, and so their quotient is rounded as JSON.parse rounds.
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const [DOLLAR, UNDERSCORE] = Buffer.from("$_");
const MAX_OPEN_KEYS = 128;
const MAX_PLAIN_BYTES = 2 ** 16;

interface Key {
  /** Up to its colon. */
  spelling: Repetition;
  quoteAt: number;
  quotedBytes: number;
  /** Never 0. */
  hash: number;
}

/**
 * Writes an event's `d` straight from its JSON, with no objects in between, as `writeData` would have written it.
 * It handles only common JSON. At anything else it returns undefined, and the caller must rewind the writer and the JSON.
 */
export class Transcoder {
  private writer!: BsonWriter;
  /** Where in the JSON the value being written would become large. */
  private limit = 0;
  /** Hashes of the keys of the objects that are open, to notice a key that comes twice. */
  private readonly keys = new Int32Array(MAX_OPEN_KEYS);
  private keyCount = 0;
  /** By their place in their event. */
  private readonly earlierKeys: Key[] = [];
  private keysRead = 0;
  private readonly plainBytes: number;

  constructor(
    private readonly json: JsonBytes,
    private readonly levels: number,
    private readonly packFrom: number,
  ) {
    this.plainBytes = Math.min(packFrom, MAX_PLAIN_BYTES);
  }

  /** Returns whether it packed a member. */
  writeData(writer: BsonWriter): boolean | undefined {
    const { json } = this;
    this.writer = writer;
    this.keyCount = 0;
    this.keysRead = 0;
    const start = writer.length;
    if (!json.take(OPEN_BRACE) || json.peek() === CLOSE_BRACE) return undefined;
    writer.name(BSON_TYPE.object, "d");
    const opened = writer.open();
    let packed: string[] | undefined;
    do {
      const elementAt = writer.length;
      this.limit = json.at + this.plainBytes;
      if (!this.key()) return undefined;
      const { length: nameEnd } = writer;
      const { keyCount } = this;
      json.peek();
      const valueAt = json.at;
      this.limit = valueAt + this.plainBytes;
      if (this.value(elementAt, this.levels - 1) && json.at < this.limit) continue;
      const key = writer.bytes.toString("utf8", elementAt + 1, nameEnd - 1);
      writer.length = elementAt;
      this.keyCount = keyCount;
      if (!this.blob(key, valueAt)) return undefined;
      packed = [...(packed ?? []), key];
    } while (json.take(COMMA));
    writer.close(opened);
    if (!json.take(CLOSE_BRACE) || writer.length - start > Math.min(this.packFrom * WHOLE_FACTOR, 2 ** 20))
      return undefined;
    if (packed) writer.element("z", packed);
    return packed !== undefined;
  }

  /** The sender's own bytes are packed, unless the archive's lines would inherit white space from them. */
  private blob(key: string, start: number): boolean {
    const { json } = this;
    json.at = start;
    json.untidy = false;
    if (!json.skipValue(this.levels - 1) || json.untidy || json.at - start < this.packFrom) return false;
    const blob = compressSync(json.bytes.subarray(start, json.at));
    this.writer.binary(key, BLOB_SUBTYPE, blob);
    return blob.length <= (json.at - start) * WORTHWHILE;
  }

  /** Starts an element, unless its object has that key already. */
  private key(): boolean {
    const { json, writer, keys, keyCount } = this;
    // Most events have the keys of the one before, in the same order.
    let key: Key | undefined = this.earlierKeys[this.keysRead];
    if (key?.spelling.take()) {
      // The quotes hold the places of the type and the NUL.
      writer.copy(json.view, key.quoteAt, key.quotedBytes);
      writer.bytes[writer.length - 1] = 0;
    } else key = this.newKey();
    if (!key || keyCount === MAX_OPEN_KEYS) return false;
    const { hash } = key;
    for (let index = keyCount - 1; index >= 0 && keys[index] !== 0; index--) if (keys[index] === hash) return false;
    keys[this.keyCount++] = hash;
    this.earlierKeys[this.keysRead++] = key;
    return true;
  }

  /** Keys that JavaScript reorders, or that may need packing, are not common. */
  private newKey(): Key | undefined {
    const { json } = this;
    const { bytes, at: start } = json;
    const first = json.peek() === QUOTE ? bytes[json.at + 1] : DOLLAR;
    const quoteAt = json.at;
    if (first === DOLLAR || (first >= ZERO && first <= NINE)) return undefined;
    if (first === UNDERSCORE && bytes.toString("latin1", quoteAt + 1, quoteAt + 10) === "_bsontype") return undefined;
    if (!this.copyText(1)) return undefined;
    const end = json.at;
    if (!json.take(COLON)) return undefined;
    let hash = 0;
    for (let at = quoteAt; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    const spelling = new Repetition(json);
    spelling.note(start, json.at);
    return { spelling, quoteAt, quotedBytes: end - quoteAt, hash: hash | 1 };
  }

  /** Copies a string without escapes, after a gap, and ends it with a NUL. */
  private copyText(gap: number): boolean {
    const { json, writer } = this;
    const { bytes } = json;
    const end = Math.min(this.limit, bytes.length);
    writer.reserve(Math.max(end - json.at, 0));
    const out = writer.bytes;
    let to = writer.length + gap;
    for (let at = json.at + 1; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        out[to] = 0;
        writer.length = to + 1;
        json.at = at + 1;
        return true;
      }
      if (byte < 0x20 || byte === BACKSLASH) return false;
      out[to++] = byte;
    }
    return false;
  }

  /** Ends the element that starts at an offset of the writer. */
  private value(elementAt: number, levels: number): boolean {
    const type = this.json.at < this.limit ? this.typedValue(levels) : undefined;
    this.writer.bytes[elementAt] = type ?? 0;
    return type !== undefined;
  }

  private typedValue(levels: number): number | undefined {
    const { json, writer } = this;
    const first = json.peek();
    if (first === QUOTE) {
      const start = writer.length;
      if (!this.copyText(4)) return undefined;
      writer.setInt32(start, writer.length - start - 4);
      return BSON_TYPE.string;
    }
    if (first === MINUS || (first >= ZERO && first <= NINE)) return this.number();
    if (first === OPEN_BRACE || first === OPEN_BRACKET)
      return levels > 0 ? this.container(first === OPEN_BRACE, levels - 1) : undefined;
    const word = json.takeWord();
    if (typeof word !== "boolean") return word === null ? BSON_TYPE.null : undefined;
    writer.bytes[writer.length++] = Number(word);
    return BSON_TYPE.boolean;
  }

  private container(isObject: boolean, levels: number): number | undefined {
    const { json, writer, keyCount } = this;
    const close = isObject ? CLOSE_BRACE : CLOSE_BRACKET;
    if (keyCount === MAX_OPEN_KEYS) return undefined;
    // A zero separates this object's keys from those around it.
    this.keys[this.keyCount++] = 0;
    json.at++;
    const opened = writer.open();
    for (let index = 0; !json.take(close); index++) {
      const elementAt = writer.length;
      if (index > 0 && !json.take(COMMA)) return undefined;
      if (!(isObject ? this.key() : writer.name(0, String(index))) || !this.value(elementAt, levels)) return undefined;
    }
    writer.close(opened);
    this.keyCount = keyCount;
    return isObject ? BSON_TYPE.object : BSON_TYPE.array;
  }

  /** An exponent is left unread, and so fails the caller's check for what follows. */
  private number(): number | undefined {
    const { json } = this;
    const { bytes, at: start } = json;
    const first = bytes[start] === MINUS ? start + 1 : start;
    let at = first;
    let digits = 0;
    while (bytes[at] >= ZERO && bytes[at] <= NINE) digits = digits * 10 + (bytes[at++] - ZERO);
    const point = at;
    if (point === first || (bytes[first] === ZERO && point > first + 1) || point - first > EXACT_DIGITS)
      return undefined;
    if (bytes[point] === DOT) {
      for (at++; bytes[at] >= ZERO && bytes[at] <= NINE; ) digits = digits * 10 + (bytes[at++] - ZERO);
      if (at === point + 1) return undefined;
    }
    json.at = at;
    const decimals = Math.max(at - point - 1, 0);
    if (point - first + decimals > EXACT_DIGITS) return this.writer.number(Number(bytes.toString("latin1", start, at)));
    return this.writer.number((first === start ? digits : -digits) / POWERS_OF_TEN[decimals]);
  }
}
