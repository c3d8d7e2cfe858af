// The stored form of a partial result. A change here, or to what an expression means, needs a new version.
//
//   LZF( uint32 count of numbers | the cells as float64 | the keys as a JSON array ), little-endian
import { createHash } from "node:crypto";
import { compressSync, decompressSync } from "../../lzf/index.js";
import type { Reduction } from "../language/syntax.js";
import type { Grid } from "../time/grid.js";
import type { Part } from "./table.js";

const VERSION = "r1";

/** The same for any spelling of a reduction. Being a hash, it is short and shows no value that a filter names. */
export function resultKey({ reducer, rank, value, filters, by }: Reduction, grid: Grid): string {
  // JSON has no bigint and no infinity, so every scalar goes as its kind and its text.
  const meaning = JSON.stringify([reducer, rank, value, filters, by, grid.key], (name, item) => {
    if (name === "position") return undefined;
    return typeof item === "object" ? item : `${typeof item} ${Object.is(item, -0) ? "-0" : item}`;
  });
  return `${VERSION}:${createHash("sha256").update(meaning).digest("base64url").slice(0, 27)}`;
}

export function encodePart({ keys, cells }: Part): Uint8Array {
  const count = new Uint8Array(Uint32Array.of(cells.length).buffer);
  const numbers = new Uint8Array(new Float64Array(cells).buffer);
  return compressSync(Buffer.concat([count, numbers, Buffer.from(JSON.stringify(keys))]));
}

export function decodePart(stored: Uint8Array): Part {
  const plain = decompressSync(stored);
  const bytes = Buffer.from(plain.buffer, plain.byteOffset, plain.byteLength);
  const cells = new Float64Array(bytes.readUInt32LE(0));
  bytes.copy(new Uint8Array(cells.buffer), 0, 4, 4 + cells.byteLength);
  return { keys: JSON.parse(bytes.toString("utf8", 4 + cells.byteLength)), cells };
}
