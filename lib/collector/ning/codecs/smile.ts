import { isUtf8 } from "node:buffer";
import { InputError } from "../../../base/errors.js";
import { type Json, type JsonObject, setMember } from "../../../json/value.js";
import { ByteReader, hexByte } from "./byte-reader.js";
import { fromDecimal, fromFloat, fromInteger } from "./scalars.js";

const HEADER = Buffer.from(":)\n");
const END_MARKER = 0xff;

export function isSmile(bytes: Buffer, at = 0): boolean {
  return bytes[at] === HEADER[0] && bytes[at + 1] === HEADER[1] && bytes[at + 2] === HEADER[2];
}

/**
 * The root values of one or more documents, with the elements of a root array in its place.
 * A value that can't be read comes as its error. If that hides where the next one starts, reading resumes at a header.
 */
export function* smileItems(bytes: Buffer, limits: SmileLimits): Generator<Json | InputError> {
  const reader = new ByteReader(bytes, "Smile");
  const parser = new SmileParser(reader, limits);
  let inArray = false;
  while (reader.remaining || inArray) {
    try {
      parser.flaw = undefined;
      if (!inArray && isSmile(bytes, reader.position)) {
        reader.skip(HEADER.length);
        parser.startDocument(reader.byte());
        continue;
      }
      const token = reader.byte();
      if (token === (inArray ? ARRAY_END : ARRAY_START)) inArray = !inArray;
      else if (inArray || token !== END_MARKER) {
        const value = parser.value(token);
        yield parser.flaw ?? value;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      yield error;
      const next = bytes.indexOf(HEADER, Math.max(reader.position - 1, 0));
      if (next < 0) return;
      reader.position = next;
      inArray = false;
    }
  }
}

export interface SmileLimits {
  /** The most levels in one value. */
  maxDepth: number;
  /** The most text that references to shared strings may stand for, in all. */
  maxSharedBytes: number;
}

const ARRAY_START = 0xf8;
const ARRAY_END = 0xf9;
const OBJECT_END = 0xfb;
const STRING_END = 0xfc;
const TABLE_SIZE = 1024;
// Up to here a value that is too deep is still read to its end, to reach the next one.
const MAX_RECURSION = 256;

const SCALARS = new Map<number, (reader: ByteReader) => Json>([
  [0x20, () => ""],
  [0x21, () => null],
  [0x22, () => false],
  [0x23, () => true],
  [0x24, (reader) => unzigzag(readVint(reader))],
  [0x25, (reader) => fromInteger(readLong(reader))],
  [0x26, (reader) => fromInteger(readBigInteger(reader))],
  [0x28, (reader) => fromFloat(readFloat(reader, 4))],
  [0x29, (reader) => fromFloat(readFloat(reader, 8))],
  [0x2a, readDecimal],
  [0xe8, (reader) => readSevenBitBlock(reader).toString("base64")],
  [0xfd, (reader) => reader.take(readVint(reader)).toString("base64")],
]);

/** Reads Smile's values. It throws where it loses its place, and notes in `flaw` what spoils only one value. */
class SmileParser {
  flaw?: InputError;
  private names?: string[] = [];
  private values?: string[];
  private sharedBytes = 0;

  constructor(
    private readonly reader: ByteReader,
    private readonly limits: SmileLimits,
  ) {}

  /** Takes a header's last byte. */
  startDocument(flags: number): void {
    if (flags >> 4) throw this.reader.fault(`the header has version ${flags >> 4}, and only 0 is known`);
    this.names = flags & 1 ? [] : undefined;
    this.values = flags & 2 ? [] : undefined;
  }

  value(token: number, depth = 1): Json {
    if (token >= 0x40 && token < 0xc0) return remember(this.values, this.text((token & 0x3f) + (token < 0x80 ? 1 : 2)));
    if (token >= 0xc0 && token < 0xe0) return unzigzag(token & 0x1f);
    if (token >= 0x01 && token < 0x20) return this.shared(this.values, token - 1);
    if (token >= 0xec && token < 0xf0) return this.shared(this.values, (token & 3) * 256 + this.reader.byte());
    if (token === 0xe0 || token === 0xe4) return this.longText();
    if (token === ARRAY_START || token === 0xfa) {
      if (depth > this.limits.maxDepth) this.flaw ??= this.reader.fault("the nesting passes max-nesting", "too_deep");
      if (depth > MAX_RECURSION) throw this.flaw;
      return token === ARRAY_START ? this.array(depth + 1) : this.object(depth + 1);
    }
    const read = SCALARS.get(token);
    if (!read) throw this.reader.fault(`${hexByte(token)} starts no value`);
    return read(this.reader);
  }

  private array(depth: number): Json[] {
    const items: Json[] = [];
    for (let token = this.reader.byte(); token !== ARRAY_END; token = this.reader.byte())
      items.push(this.value(token, depth));
    return items;
  }

  private object(depth: number): JsonObject {
    const object: JsonObject = {};
    for (let token = this.reader.byte(); token !== OBJECT_END; token = this.reader.byte())
      setMember(object, this.key(token), this.value(this.reader.byte(), depth));
    return object;
  }

  private key(token: number): string {
    if (token >= 0x40 && token < 0x80) return this.shared(this.names, token & 0x3f);
    if (token >= 0x80 && token < 0xf8) return remember(this.names, this.text((token & 0x3f) + (token < 0xc0 ? 1 : 2)));
    if (token >= 0x30 && token < 0x34) return this.shared(this.names, (token & 3) * 256 + this.reader.byte());
    if (token === 0x34) return remember(this.names, this.longText());
    if (token === 0x20) return "";
    throw this.reader.fault(`${hexByte(token)} starts no key`);
  }

  private shared(table: readonly string[] | undefined, index: number): string {
    const text = table?.[index];
    if (text === undefined) throw this.reader.fault(`shared string ${index} is not defined`);
    this.sharedBytes += text.length;
    if (this.sharedBytes > this.limits.maxSharedBytes)
      throw this.reader.fault("the shared strings expand past max-body-bytes", "body_too_large");
    return text;
  }

  private longText(): string {
    const { bytes, position } = this.reader;
    const end = bytes.indexOf(STRING_END, position);
    if (end < 0) {
      this.reader.position = bytes.length;
      throw this.reader.fault("the input ends inside a string");
    }
    const text = this.text(end - position);
    this.reader.skip(1);
    return text;
  }

  private text(length: number): string {
    const { bytes } = this.reader;
    const start = this.reader.skip(length);
    const text = bytes.toString("utf8", start, start + length);
    if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, start + length)))
      this.flaw ??= this.reader.fault("a string is not valid UTF-8");
    return text;
  }
}

function remember(table: string[] | undefined, text: string): string {
  if (table?.length === TABLE_SIZE) table.length = 0;
  table?.push(text);
  return text;
}

function readDecimal(reader: ByteReader): Json {
  const scale = unzigzag(readVint(reader));
  return fromDecimal(readBigInteger(reader), scale);
}

// Printing an integer takes more than linear time. This is about 10,000 digits.
const MAX_INTEGER_BYTES = 4096;
const scratch = Buffer.alloc(8);

/** An unsigned number of at most 32 bits. The last byte has its top bit set, and holds 6 bits. */
function readVint(reader: ByteReader): number {
  let value = 0;
  for (let count = 0; count < 5; count++) {
    const byte = reader.byte();
    value = byte < 0x80 ? value * 128 + byte : value * 64 + (byte & 0x3f);
    if (byte >= 0x80 && value < 2 ** 32) return value;
  }
  throw reader.fault("a number passes 32 bits");
}

function unzigzag(value: number): number {
  return (value >>> 1) ^ -(value & 1);
}

function readLong(reader: ByteReader): bigint {
  let value = 0n;
  for (let count = 0; count < 10; count++) {
    const byte = reader.byte();
    value = byte < 0x80 ? (value << 7n) | BigInt(byte) : (value << 6n) | BigInt(byte & 0x3f);
    if (byte >= 0x80 && value < 2n ** 64n) return (value >> 1n) ^ -(value & 1n);
  }
  throw reader.fault("a number passes 64 bits");
}

/** IEEE 754 in 7-bit groups, aligned to the right. The spare bits of the first group may be set. */
function readFloat(reader: ByteReader, size: 4 | 8): number {
  const start = reader.skip(size === 4 ? 5 : 10);
  let held = 0;
  let bits = 0;
  let free: number = size;
  for (let at = reader.position - 1; at >= start; at--) {
    held |= (reader.bytes[at] & 0x7f) << bits;
    bits += 7;
    if (bits < 8) continue;
    scratch[--free] = held;
    held >>= 8;
    bits -= 8;
  }
  return size === 4 ? scratch.readFloatBE() : scratch.readDoubleBE();
}

/** Bytes in 7-bit groups, after their count. The last group holds only the bits that are left. */
function readSevenBitBlock(reader: ByteReader): Buffer {
  const length = readVint(reader);
  const groups = reader.take(Math.ceil((length * 8) / 7));
  const block = Buffer.allocUnsafe(length);
  let held = 0;
  let bits = 0;
  let filled = 0;
  for (let at = 0; at < groups.length; at++) {
    const width = at < groups.length - 1 ? 7 : 8 - bits;
    held = (held << width) | (groups[at] & ((1 << width) - 1));
    bits += width;
    if (bits < 8) continue;
    bits -= 8;
    block[filled++] = held >> bits;
  }
  return block;
}

function readBigInteger(reader: ByteReader): bigint {
  const block = readSevenBitBlock(reader);
  if (block.length > MAX_INTEGER_BYTES)
    throw reader.fault(`a number passes ${MAX_INTEGER_BYTES} bytes`, "body_too_large");
  return BigInt.asIntN(block.length * 8, BigInt(`0x0${block.toString("hex")}`));
}
