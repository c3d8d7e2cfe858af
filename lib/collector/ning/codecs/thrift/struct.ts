import { fieldName } from "../../../../event/event.js";
import { stringifyJson } from "../../../../json/json.js";
import { type Json, type JsonObject, setMember } from "../../../../json/value.js";
import { type ByteReader, hexByte } from "../byte-reader.js";
import { fromBytes, fromFloat, fromInteger } from "../scalars.js";

/** The type bytes of TBinaryProtocol. */
export const THRIFT = {
  stop: 0,
  bool: 2,
  byte: 3,
  double: 4,
  i16: 6,
  i32: 8,
  i64: 10,
  string: 11,
  struct: 12,
  map: 13,
  set: 14,
  list: 15,
  uuid: 16,
} as const;

/** Gives each field's type and id. The caller reads its value before asking for the next. */
export function* fieldsOf(reader: ByteReader): Generator<[type: number, id: number]> {
  for (let type = reader.byte(); type !== THRIFT.stop; type = reader.byte()) {
    if (type > THRIFT.uuid) throw reader.fault(`${hexByte(type)} is no type`);
    yield [type, reader.int16()];
  }
}

/** A struct as an object with the members f1, f2 and so on. `levels` counts the struct itself. */
export function readStruct(reader: ByteReader, levels: number): JsonObject {
  const struct: JsonObject = {};
  for (const [type, id] of fieldsOf(reader)) struct[fieldName(id)] = readValue(reader, type, levels - 1);
  return struct;
}

export function readValue(reader: ByteReader, type: number, levels: number): Json {
  if (levels < 1 && type >= THRIFT.struct && type <= THRIFT.list)
    throw reader.fault("the nesting passes max-nesting", "too_deep");
  switch (type) {
    case THRIFT.bool:
      return reader.byte() === 1;
    case THRIFT.byte:
      return reader.bytes.readInt8(reader.skip(1));
    case THRIFT.double:
      return fromFloat(reader.bytes.readDoubleBE(reader.skip(8)));
    case THRIFT.i16:
      return reader.int16();
    case THRIFT.i32:
      return reader.int32();
    case THRIFT.i64:
      return fromInteger(reader.int64());
    case THRIFT.string:
      return fromBytes(reader.counted());
    case THRIFT.uuid:
      return reader
        .take(16)
        .toString("hex")
        .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
    case THRIFT.struct:
      return readStruct(reader, levels);
    case THRIFT.map:
      return readMap(reader, levels);
    case THRIFT.set:
    case THRIFT.list:
      return readList(reader, levels);
    default:
      throw reader.fault(`${hexByte(type)} is no type`);
  }
}

/** No element takes less than a byte. */
export function readCount(reader: ByteReader): number {
  const count = reader.int32();
  if (count < 0 || count > reader.remaining)
    throw reader.fault(`${count} elements can't be in the ${reader.remaining} bytes left`);
  return count;
}

function readList(reader: ByteReader, levels: number): Json[] {
  const type = reader.byte();
  const items: Json[] = [];
  for (let left = readCount(reader); left > 0; left--) items.push(readValue(reader, type, levels - 1));
  return items;
}

function readMap(reader: ByteReader, levels: number): JsonObject {
  const [keyType, valueType] = reader.take(2);
  const map: JsonObject = {};
  for (let left = readCount(reader); left > 0; left--) {
    // A key becomes JSON text, whose escapes would double with each level of keys within keys.
    const key = readValue(reader, keyType, Math.min(levels - 1, 2));
    setMember(map, typeof key === "string" ? key : stringifyJson(key), readValue(reader, valueType, levels - 1));
  }
  return map;
}
