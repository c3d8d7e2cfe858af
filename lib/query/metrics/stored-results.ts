// The stored form of a partial result. A change here, or to what an expression means, needs a new version.
//
//   LZF( uint32 count of numbers | the cells as float64 | the groups as a JSON array ), little-endian
import { createHash } from "node:crypto";
import { parseJson, stringifyJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { compressSync, decompressSync } from "../../lzf/index.js";
import type { Reduction } from "../language/syntax.js";
import type { Grid } from "../time/grid.js";
import type { Groups } from "./groups.js";

const VERSION = "r2";

/** The part of a reduction's result that comes from one span. */
export interface Partial {
  /** The values of each group, or null for the rest of them. */
  groups: (Json[] | null)[];
  /** For each bucket and group that has any value: the bucket's start, the group's index and the reducer's state. */
  cells: ArrayLike<number>;
}

/** The same for any spelling of a reduction. Being a hash, it is short and shows no value that a filter names. */
export function resultKey({ reducer, rank, value, filters }: Reduction, grid: Grid, groups: Groups): string {
  const { fields, rest, size } = groups;
  const only =
    rest === undefined ? [] : Array.from({ length: size }, (_, id) => stringifyJson(groups.valuesOf(id))).sort();
  // JSON has no bigint and no infinity, so every scalar goes as its kind and its text.
  const meaning = JSON.stringify([reducer, rank, value, filters, fields, grid.key, rest, only], (name, item) => {
    if (name === "position") return undefined;
    return typeof item === "object" ? item : `${typeof item} ${Object.is(item, -0) ? "-0" : item}`;
  });
  return `${VERSION}:${createHash("sha256").update(meaning).digest("base64url").slice(0, 27)}`;
}

export function encodePartial({ groups, cells }: Partial): Uint8Array {
  const count = new Uint8Array(Uint32Array.of(cells.length).buffer);
  const numbers = new Uint8Array(new Float64Array(cells).buffer);
  return compressSync(Buffer.concat([count, numbers, Buffer.from(stringifyJson(groups))]));
}

export function decodePartial(stored: Uint8Array): Partial {
  const bytes = decompressSync(stored);
  const cells = new Float64Array(bytes.readUInt32LE(0));
  bytes.copy(new Uint8Array(cells.buffer), 0, 4, 4 + cells.byteLength);
  return { groups: parseJson(bytes.toString("utf8", 4 + cells.byteLength), Infinity) as Partial["groups"], cells };
}
