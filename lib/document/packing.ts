import { isPlainKey } from "../event/storable.js";
import { stringifyJson } from "../json/json.js";
import { isObject, type Json, type JsonObject } from "../json/value.js";
import { compressSync } from "../lzf/index.js";
import { BSON_TYPE, type BsonWriter } from "./bson-writer.js";
import { BLOB_SUBTYPE } from "./document.js";

/** MongoDB's 16 MiB, less what a replacement and a reply wrap around a document. */
export const MAX_DOCUMENT_BYTES = 2 ** 24 - 2 ** 18;

// JSON takes at most this many times the bytes of its BSON: a control character becomes \u0001.
const MAX_JSON_GROWTH = 6;
export const WHOLE_FACTOR = 16;
export const WORTHWHILE = 0.9;

/** Writes an event's `d`, and `z` if anything was packed, which it returns. The rules are in docs/internals/storage.md. */
export function writeData(writer: BsonWriter, data: Json, threshold: number | null): boolean {
  const start = writer.length;
  const limit = start + MAX_DOCUMENT_BYTES;
  const packFrom = threshold ?? Number.POSITIVE_INFINITY;
  if (writeIfSmall(writer, "d", data, packFrom)) return false;

  if (isObject(data) && Object.keys(data).every(isPlainKey)) {
    const packed = writeMembers(writer, data, packFrom);
    const size = writer.length - start;
    if (packed.length) writer.element("z", packed);
    const fits = writer.length <= limit;
    if (fits && size <= packFrom * WHOLE_FACTOR) return packed.length > 0;
    const whole = compressSync(Buffer.from(stringifyJson(data)));
    if (fits && whole.length > size * WORTHWHILE) return packed.length > 0;
    writer.length = start;
    writer.binary("d", BLOB_SUBTYPE, whole);
  } else if (!writeLarge(writer, "d", data, packFrom)) return false;
  writer.element("z", true);
  return true;
}

/** Returns the names of those that it packed. */
function writeMembers(writer: BsonWriter, data: JsonObject, packFrom: number): string[] {
  writer.name(BSON_TYPE.object, "d");
  const start = writer.open();
  const packed = Object.keys(data).filter(
    (key) => !writeIfSmall(writer, key, data[key], packFrom) && writeLarge(writer, key, data[key], packFrom),
  );
  writer.close(start);
  return packed;
}

/** The common case, which is settled without making the JSON whenever the BSON is short enough to prove it. */
function writeIfSmall(writer: BsonWriter, key: string, value: Json, packFrom: number): boolean {
  const start = writer.length;
  if (writer.element(key, value, start + Math.min(packFrom, MAX_DOCUMENT_BYTES))) {
    if ((writer.length - start) * MAX_JSON_GROWTH < packFrom) return true;
    if (Buffer.byteLength(stringifyJson(value)) < packFrom) return true;
  }
  writer.length = start;
  return false;
}

/** Packs a value if that pays, or if it can't be stored plain. Returns whether it did. */
function writeLarge(writer: BsonWriter, key: string, value: Json, packFrom: number): boolean {
  const start = writer.length;
  const json = Buffer.from(stringifyJson(value));
  const blob = compressSync(json);
  const pays = json.length >= packFrom && blob.length <= json.length * WORTHWHILE;
  if (!pays && writer.element(key, value, start + MAX_DOCUMENT_BYTES)) return false;
  writer.length = start;
  writer.binary(key, BLOB_SUBTYPE, blob);
  return true;
}
