import { isUtf8 } from "node:buffer";
import type { InputError } from "../../../../base/errors.js";
import { type Json, type JsonObject, setMember } from "../../../../json/value.js";
import { type ByteReader, hexByte } from "../byte-reader.js";
import { fromDecimal, fromFloat, fromInteger } from "../scalars.js";
import { readBigInteger, readFloat, readLong, readSevenBitBlock, readVint, unzigzag } from "./numbers.js";

export interface SmileLimits {
  /** The most levels in one value. */
  maxDepth: number;
  /** The most text that references to shared strings may stand for, in all. */
  maxSharedBytes: number;
}

export const ARRAY_START = 0xf8;
export const ARRAY_END = 0xf9;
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
export class SmileParser {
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
