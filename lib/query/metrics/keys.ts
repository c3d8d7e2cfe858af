// What rows are grouped by, and the small numbers that stand for its values.
import { parseJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { type Cursor, type Field, valueAt } from "../columns/block.js";
import { ARRAY, type Column, grown, NUMBER, numberColumn, OBJECT, take } from "../columns/column.js";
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
  // These hold each id plus 2, so that 0 is none yet.
  private small = new Int32Array(256);
  private readonly byCode = new WeakMap<object, Int32Array>();
  private readonly plain = new Map<Json, number>();
  private readonly others = new Map<string, number>();

  constructor(private readonly memory: Allowance) {}

  idOf(value: Json = null): number {
    if (typeof value === "number" && (value & (SMALL - 1)) === value) {
      this.small = grown(this.small, value + 1);
      this.small[value] ||= this.add(value + 0, SMALL_BYTES) + 2;
      return this.small[value] - 2;
    }
    const isOwnKey = isPlain(value) || (typeof value === "number" && !Number.isFinite(value));
    const [known, key] = isOwnKey ? [this.plain, value] : [this.others as Map<Json, number>, keyOf(value)];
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
    const { codes, units, base, scale, dictionary } = keys.column;
    const byCode = this.byCode.get(dictionary) ?? new Int32Array(dictionary.length);
    this.byCode.set(dictionary, byCode);
    for (let row = from; row < to; row++) {
      const code = codes[row];
      if (code === NUMBER) {
        const value = (units[row] + base) / scale;
        const whole = value | 0;
        const known = whole === value && whole >= 0 && whole < this.small.length ? this.small[whole] : 0;
        ids[row - from] = known ? known - 2 : this.idOf(value);
      } else if (code === OBJECT || code === ARRAY) ids[row - from] = this.idOf(containerAt(keys, row));
      else {
        byCode[code] ||= (takesNull || (dictionary[code] ?? null) !== null ? this.idOf(dictionary[code]) : -1) + 2;
        ids[row - from] = byCode[code] - 2;
      }
    }
  }

  private add(value: Json, bytes: number): number {
    if (this.values.length >= this.capacity) return -1;
    this.bytes += bytes;
    this.memory.take(bytes);
    return this.values.push(value) - 1;
  }
}

function hashOf(value: Json = null): number {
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
export function inPartition(all: readonly Keyed[], { index, count }: Partition): Uint8Array {
  const hashes = new Int32Array(all[0].column.codes.length);
  for (const keys of all) {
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
