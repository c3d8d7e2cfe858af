import type { Json } from "../../json/value.js";

// What a row holds. An array's length is its row's number. The codes from ENTRY on stand for a dictionary's entries.
export const NUMBER = 0;
export const MISSING = 1;
export const OBJECT = 2;
export const ARRAY = 3;
export const ENTRY = 4;

/** What a JavaScript value costs beyond its text, roughly. */
const ENTRY_BYTES = 32;
const SCALES = [1, 10, 100, 1000, 10_000];

export type Scalar = Exclude<Json, object | number>;
export type Codes = Uint8Array | Uint16Array | Uint32Array;

/** A row's number is `(units[row] + base) / scale`, exactly, so that most take one or two bytes. */
export interface Numbers {
  units: Codes | Float64Array;
  base: number;
  scale: number;
}

/** The values of one field. Its arrays may be shared, and never change. */
export interface Column extends Numbers {
  /** A bit for each code that may occur, with ENTRY's for all entries. */
  kinds: number;
  codes: Codes;
  dictionary: (Scalar | undefined)[];
}

export const has = ({ kinds }: { kinds: number }, code: number): boolean => (kinds & (1 << code)) !== 0;
export const hasOnly = ({ kinds }: { kinds: number }, code: number): boolean => kinds === 1 << code;
export const numberAt = ({ units, base, scale }: Numbers, row: number): number => (units[row] + base) / scale;
export const codesBelow = (bound: number) =>
  bound <= 2 ** 8 ? Uint8Array : bound <= 2 ** 16 ? Uint16Array : Uint32Array;
export const emptyDictionary = (): Column["dictionary"] => new Array(ENTRY).fill(undefined);

const NO_ENTRIES = emptyDictionary();
const uniform: Uint8Array[] = [];

/** One code in every row. */
export function sameCodes(code: number, rows: number): Uint8Array {
  if (!(uniform[code]?.length >= rows)) uniform[code] = new Uint8Array(rows * 2).fill(code);
  return uniform[code].subarray(0, rows);
}

export const noNumbers = (rows: number): Numbers => ({ units: sameCodes(0, rows), base: 0, scale: 1 });

/** Every column has its members in one order, which keeps the loops over them fast. */
export function columnOf(kinds: number, codes: Codes, numbers: Numbers, dictionary = NO_ENTRIES): Column {
  return { kinds, codes, units: numbers.units, base: numbers.base, scale: numbers.scale, dictionary };
}

export const uniformColumn = (code: number, rows: number): Column =>
  columnOf(1 << code, sameCodes(code, rows), noNumbers(rows));

/** NaN becomes a missing value. */
export function numberColumn(units: Float64Array): Column {
  const codes = new Uint8Array(units.length);
  let missing = 0;
  for (let row = 0; row < units.length; row++) missing |= codes[row] = +Number.isNaN(units[row]);
  return columnOf((1 << NUMBER) | (missing << MISSING), codes, { units, base: 0, scale: 1 });
}

/** Writes the numbers of the rows from `from` to the start of `values`. */
export function unpack({ units, base, scale }: Numbers, from: number, to: number, values: Float64Array): Float64Array {
  values.set(units.subarray(from, to));
  if (scale !== 1) for (let at = 0; at < to - from; at++) values[at] = (values[at] + base) / scale;
  else if (base !== 0) for (let at = 0; at < to - from; at++) values[at] += base;
  return values;
}

export function sizeOf({ codes, units, dictionary }: Column): number {
  const own = (values: Column["units"]) =>
    uniform.some(({ buffer }) => buffer === values.buffer) ? 0 : values.byteLength;
  const text = dictionary.reduce<number>((sum, entry) => sum + (typeof entry === "string" ? entry.length : 0), 0);
  return own(codes) + own(units) + text + dictionary.length * ENTRY_BYTES;
}

export function packed(values: Float64Array): Numbers {
  scales: for (const scale of SCALES) {
    let least = Infinity;
    let most = -Infinity;
    for (let row = 0; row < values.length; row++) {
      const whole = Math.round(values[row] * scale);
      if (whole / scale !== values[row]) continue scales;
      if (whole < least) least = whole;
      if (whole > most) most = whole;
    }
    if (!(most - least < 2 ** 32 && Number.isSafeInteger(least) && Number.isSafeInteger(most))) break;
    const units = new (codesBelow(most - least + 1))(values.length);
    for (let row = 0; row < values.length; row++) units[row] = Math.round(values[row] * scale) - least;
    return { units, base: least, scale };
  }
  return { units: values, base: 0, scale: 1 };
}

type Typed = Codes | Int32Array | Float64Array;

const like = <Values extends Typed>(values: Values, length: number): Values =>
  new (values.constructor as new (length: number) => Values)(length);

/** The same values with room for at least this many. Memory costs nothing until it is touched, and copying does. */
export function grown<Values extends Typed>(values: Values, length: number): Values {
  if (length <= values.length) return values;
  const larger = like(values, Math.max(length, values.length * 4));
  larger.set(values);
  return larger;
}

/** The values at these positions. A negative position gives `absent`. */
export function picked<Values extends Typed>(values: Values, index: Int32Array, absent = 0): Values {
  const chosen = like(values, index.length);
  for (let row = 0; row < index.length; row++) chosen[row] = index[row] < 0 ? absent : values[index[row]];
  return chosen;
}

/** The rows at these positions. A negative position gives a missing value. */
export function take(column: Column, index?: Int32Array): Column {
  if (!index) return column;
  const kinds = column.kinds | (index.includes(-1) ? 1 << MISSING : 0);
  const codes = hasOnly({ kinds }, NUMBER) ? sameCodes(NUMBER, index.length) : picked(column.codes, index, MISSING);
  const isNumeric = has(column, NUMBER) || has(column, ARRAY);
  const numbers = isNumeric ? { ...column, units: picked(column.units, index) } : noNumbers(index.length);
  return columnOf(kinds, codes, numbers, column.dictionary);
}

/** Holds only the rows that have a value, so a rare field costs little until it is finished. */
export class ColumnBuilder {
  count = 0;
  readonly dictionary = emptyDictionary();
  /** Of the dictionary, in memory. */
  bytes = 0;
  private kinds = 0;
  /** Whether the rows so far are the first ones, in order. */
  private isInOrder = true;
  // Growing fourfold from 4 ends at exactly a block's rows.
  private rows = new Int32Array(4);
  private codes = new Uint32Array(4);
  private numbers = new Float64Array(4);
  private readonly known = new Map<Scalar, number>();

  /** Rows may come in any order, each once. */
  add(row: number, code: number, number: number): void {
    const at = this.count++;
    if (at === this.rows.length) {
      this.rows = grown(this.rows, at + 1);
      this.codes = grown(this.codes, at + 1);
      this.numbers = grown(this.numbers, at + 1);
    }
    this.kinds |= 1 << Math.min(code, ENTRY);
    if (row !== at) this.isInOrder = false;
    this.rows[at] = row;
    this.codes[at] = code;
    this.numbers[at] = number;
  }

  codeOf(value: Scalar): number {
    let code = this.known.get(value);
    if (code === undefined) {
      code = this.dictionary.push(value) - 1;
      this.known.set(value, code);
      this.bytes += 2 * ENTRY_BYTES + (typeof value === "string" ? value.length : 0);
    }
    return code;
  }

  finish(length: number): Column {
    const { count, rows, codes, numbers, dictionary } = this;
    const kinds = this.kinds | (count < length || count === 0 ? 1 << MISSING : 0);
    const isFull = count === length && this.isInOrder;
    if (isFull && hasOnly({ kinds }, NUMBER))
      return columnOf(kinds, sameCodes(NUMBER, length), packed(numbers.slice(0, length)), dictionary);
    const allCodes = new (codesBelow(dictionary.length))(length).fill(MISSING);
    if (isFull) allCodes.set(codes.subarray(0, length));
    else for (let at = 0; at < count; at++) allCodes[rows[at]] = codes[at];
    if (!has({ kinds }, NUMBER) && !has({ kinds }, ARRAY))
      return columnOf(kinds, allCodes, noNumbers(length), dictionary);
    const isNumeric = (code: number) => code === NUMBER || code === ARRAY;
    // The other rows get one of the numbers, which keeps their range narrow.
    const allNumbers = new Float64Array(length).fill(numbers[codes.findIndex(isNumeric)]);
    for (let at = 0; at < count; at++) if (isNumeric(codes[at])) allNumbers[rows[at]] = numbers[at];
    const ownCodes = hasOnly({ kinds }, NUMBER) ? sameCodes(NUMBER, length) : allCodes;
    return columnOf(kinds, ownCodes, packed(allNumbers), dictionary);
  }
}
