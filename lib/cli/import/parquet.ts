import { isUtf8 } from "node:buffer";
import { asyncBufferFromFile, parquetMetadataAsync, parquetScan, parquetSchema, type SchemaTree } from "hyparquet";
import { compressors as library } from "hyparquet-compressors";
import { messageOf } from "../../base/errors.js";
import { type Json, type JsonObject, setMember } from "../../json/value.js";
import type { Zone } from "../../query/time/zone.js";
import { integerOf } from "./json/extended.js";
import { type Entry, InputFault, type Records } from "./records.js";

const ROWS_A_PIECE = 1000;
/** A row group is decoded whole. */
const LARGEST_GROUP = { bytes: 2 ** 29, values: 50e6 };
// Numbers, since a million Dates would take 100 MiB.
const parsers = {
  dateFromDays: (days: number) => new Date(days * 864e5).toJSON()?.slice(0, 10),
  timestampFromMilliseconds: Number,
  timestampFromMicroseconds: (count: bigint) => Number(count / 1000n),
  timestampFromNanoseconds: (count: bigint) => Number(count / 1_000_000n),
};
const compressors: typeof library = {
  ...library,
  // The library fails on an empty page, which a column of nulls has.
  LZ4_RAW: (input, length) => (length && library.LZ4_RAW?.(input, length)) || new Uint8Array(),
};

/** A row's number stands for its line. */
export const parquetRecords = (path: string, zone?: Zone): Records => ({
  format: "Parquet",
  pieces: rowsOf(path, zone),
});

async function* rowsOf(path: string, zone?: Zone): AsyncGenerator<Entry[]> {
  try {
    const file = await asyncBufferFromFile(path);
    const metadata = await parquetMetadataAsync(file);
    for (const { columns } of metadata.row_groups) {
      const total = (fact: "num_values" | "total_uncompressed_size"): number =>
        columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.[fact] ?? 0), 0);
      if (total("total_uncompressed_size") > LARGEST_GROUP.bytes || total("num_values") > LARGEST_GROUP.values)
        throw new InputFault("a row group unpacks to over 512 MiB or 50 million values; write smaller row groups");
    }
    const fields = parquetSchema(metadata).children;
    const scan = await parquetScan({ file, metadata, compressors, parsers, utf8: false });
    for (const range of scan.ranges) {
      const columns = await Promise.all(
        fields.map(({ element }) => scan.readColumn({ column: element.name, ...range })),
      );
      const count = range.rowEnd - range.rowStart;
      for (let from = 0; from < count; from += ROWS_A_PIECE) {
        yield Array.from({ length: Math.min(ROWS_A_PIECE, count - from) }, (_, index) => {
          const value: JsonObject = {};
          for (const [column, field] of fields.entries()) {
            const cell = columns[column][from + index];
            if (cell != null) setMember(value, field.element.name, plainOf(cell, field, zone));
          }
          return { line: range.rowStart + from + index + 1, value };
        });
      }
    }
  } catch (error) {
    throw error instanceof InputFault ? error : new InputFault(`it can't be read as Parquet: ${messageOf(error)}`);
  }
}

function plainOf(value: unknown, field: SchemaTree, zone?: Zone): Json {
  const { element, children } = field;
  const logical = element.logical_type;
  if (value == null) return null;
  if (Array.isArray(value)) return value.map((item) => plainOf(item, field, zone));
  if (value instanceof Uint8Array) return Buffer.from(value).toString(isUtf8(value) ? "utf8" : "base64");
  // The library leaves out the levels that wrap the items of a list or a map.
  const isWrapper = /^(?:LIST|MAP)/.test(element.converted_type ?? logical?.type ?? "");
  if (children.length && (isWrapper || typeof value !== "object")) {
    const { children: inner } = children[0];
    if (!element.converted_type?.startsWith("MAP"))
      return plainOf(value, inner.length === 1 ? inner[0] : children[0], zone);
    return membersOf(value as object, () => inner[1] ?? inner[0], zone);
  }
  if (logical?.type === "TIMESTAMP" || element.type === "INT96" || element.converted_type?.startsWith("TIMESTAMP")) {
    const isWall = logical?.type === "TIMESTAMP" && !logical.isAdjustedToUTC;
    return new Date(isWall && zone ? zone.instantOf(Number(value)) : Number(value)).toJSON();
  }
  if (logical?.type === "TIME")
    return new Date(Number(value) / { MILLIS: 1, MICROS: 1e3, NANOS: 1e6 }[logical.unit]).toJSON().slice(11, 23);
  if (typeof value === "bigint") return integerOf(value);
  if (typeof value === "number")
    return !Number.isFinite(value) ? null : element.type === "FLOAT" ? shortest(value) : value;
  if (typeof value !== "object") return value as Json;
  return membersOf(value, (key) => children.find(({ element }) => element.name === key) ?? field, zone);
}

const membersOf = (object: object, fieldOf: (key: string) => SchemaTree, zone?: Zone): JsonObject =>
  Object.fromEntries(Object.entries(object).map(([key, member]) => [key, plainOf(member, fieldOf(key), zone)]));

/** 19.9 in 32 bits is 19.899999618530273 as a double. */
const shortest = (float: number): number =>
  [6, 7, 8, 9].map((digits) => Number(float.toPrecision(digits))).find((near) => Math.fround(near) === float) ?? float;
