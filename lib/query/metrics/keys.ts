// What rows are grouped by, and the small numbers that stand for its values.
import { parseJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { type Cursor, type Field, valueAt } from "../columns/block.js";
import { ARRAY, type Column, grown, hasOnly, NUMBER, numberColumn, OBJECT, take } from "../columns/column.js";
import type { Rows } from "../columns/rows.js";
import { isPlain, keyOf } from "../filters/compare.js";
import { binned } from "../language/bins.js";
import type { Key } from "../language/syntax.js";
import type { Allowance } from "../memory.js";

/** Whole numbers below this are looked up by position. */
const SMALL = 2 ** 21;
const SMALL_BYTES = 16;
const MAP_ENTRY_BYTES = 80;

/** One key of some rows. The cursor leads to the arrays and objects among its values. */
export interface Keyed extends Partial<Cursor> {
  column: Column;
}

export function keyed(rows: Rows, key: Key): Keyed {
  if (key.kind === "bin") return numbered(binned(rows.values(key.value), key.width));
  const cursor = rows.cursor(key.path);
  return { field: cursor.field, index: cursor.index, column: take(cursor.field.column, cursor.index) };
}

export const numbered = (values: Float64Array): Keyed => ({
  field: undefined,
  index: undefined,
  column: numberColumn(values),
});

const containerAt = ({ field, index }: Keyed, row: number) => valueAt(field as Field, index ? index[row] : row);

/** Numbers the different values of a key, from 0. A missing value is null. */
export class Interner {
  readonly values: Json[] = [];
  /** Once it has this many values, a new one gets -1. */
  capacity = Infinity;
  bytes = 0;
  // These hold each id plus 2, so that 0 is none yet. Numbers have a table for each scale, by their units.
  private readonly byUnits = new Map<number, Int32Array>();
  private readonly byCode = new WeakMap<object, Int32Array>();
  private small: Int32Array = new Int32Array(256);
  private readonly plain = new Map<Json, number>();
  private readonly others = new Map<string, number>();

  constructor(private readonly memory: Allowance) {}

  idOf(value: Json = null): number {
    if (typeof value === "number" && (value & (SMALL - 1)) === value) {
      if (value >= this.small.length) this.small = grown(this.small, value + 1);
      this.small[value] ||= this.add(value | 0, SMALL_BYTES) + 2;
      return this.small[value] - 2;
    }
    const isOwnKey = isPlain(value) || (typeof value === "number" && !Number.isFinite(value));
    const known: Map<Json, number> = isOwnKey ? this.plain : this.others;
    const key = isOwnKey ? value : keyOf(value);
    let id = known.get(key);
    if (id === undefined) {
      if (this.values.length >= this.capacity) return -1;
      const text = typeof key === "string" ? key.length * (isOwnKey ? 1 : 4) : 0;
      id = this.add(isOwnKey ? value : parseJson(key as string, Infinity), MAP_ENTRY_BYTES + text);
      known.set(key, id);
    }
    return id;
  }

  /** Writes the ids of the rows from `from` to the start of `ids`. Unless it takes null, that gets -1. */
  encode(keys: Keyed, from: number, to: number, ids: Int32Array, takesNull = true): void {
    const { column } = keys;
    const { codes, units, base, scale, dictionary } = column;
    const length = to - from;
    if (hasOnly(column, NUMBER) && units.BYTES_PER_ELEMENT <= 2 && base >= 0 && base < SMALL) {
      const table = grown(this.byUnits.get(scale) ?? new Int32Array(), base + 2 ** (8 * units.BYTES_PER_ELEMENT));
      this.byUnits.set(scale, table);
      ids.set(units.subarray(from, to));
      for (let at = lookUp(ids, 0, length, table, base | 0); at < length; at = lookUp(ids, at, length, table, base | 0))
        table[ids[at] + base] = this.idOf((ids[at] + base) / scale) + 2;
      return;
    }
    const byCode = this.byCode.get(dictionary) ?? new Int32Array(dictionary.length);
    this.byCode.set(dictionary, byCode);
    ids.set(codes.subarray(from, to));
    for (let at = lookUp(ids, 0, length, byCode, 0); at < length; at = lookUp(ids, at, length, byCode, 0)) {
      const code = ids[at];
      if (code === NUMBER) ids[at] = this.idOf((units[from + at] + base) / scale);
      else if (code === OBJECT || code === ARRAY) ids[at] = this.idOf(containerAt(keys, from + at));
      else {
        byCode[code] = (takesNull || (dictionary[code] ?? null) !== null ? this.idOf(dictionary[code]) : -1) + 2;
        continue;
      }
      at++;
    }
  }

  private add(value: Json, bytes: number): number {
    if (this.values.length >= this.capacity) return -1;
    this.bytes += bytes;
    this.memory.take(bytes);
    return this.values.push(value) - 1;
  }
}

/** Replaces each code with its id, and stops at the first that has none yet. One kind of array keeps it fast. */
function lookUp(ids: Int32Array, from: number, to: number, table: Int32Array, offset: number): number {
  for (let at = from; at < to; at++) {
    const known = table[ids[at] + offset];
    if (known === 0) return at;
    ids[at] = known - 2;
  }
  return to;
}

function hashOf(value: Json = null): number {
  if (typeof value === "number" && (value | 0) === value) return value;
  if (typeof value === "number" && isPlain(value)) return (value | 0) ^ (value / 2 ** 32) ^ ((value % 1) * 2 ** 30);
  const text = typeof value === "string" ? value : keyOf(value);
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}

/** One of `count` shares of all groups, which is a power of two. */
export interface Partition {
  index: number;
  count: number;
}

/** The rows whose groups fall in the partition. */
export function inPartition(rows: Rows, by: readonly Key[], { index, count }: Partition): Uint8Array {
  const hashes = new Int32Array(rows.length);
  for (const keys of by.map((key) => keyed(rows, key))) {
    const { codes, units, base, scale, dictionary } = keys.column;
    const byCode = Int32Array.from(dictionary, (entry) => hashOf(entry));
    for (let row = 0; row < hashes.length; row++) {
      const code = codes[row];
      const isContainer = code === OBJECT || code === ARRAY;
      const own =
        code === NUMBER
          ? hashOf((units[row] + base) / scale)
          : isContainer
            ? hashOf(containerAt(keys, row))
            : byCode[code];
      const mixed = Math.imul(hashes[row] ^ own, 0x85ebca6b);
      hashes[row] = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
    }
  }
  const mask = new Uint8Array(hashes.length);
  for (let row = 0; row < mask.length; row++) mask[row] = +(((hashes[row] >>> 20) & (count - 1)) === index);
  return mask;
}
