import { stringifyJson } from "../../json/json.js";
import { type Cell, Fork } from "../filters/cell.js";

/** The code of a row whose cell is a plain number. The dictionary's entry for it is unused. */
export const NUMBER = 0;
const MISSING = 1;
/** What a JavaScript value costs beyond its text, roughly. */
const ENTRY_BYTES = 48;

export type Codes = Uint8Array | Uint16Array | Uint32Array;

export type Numbers = Int16Array | Int32Array | Float64Array;

/** One field of a run of events. */
export interface Column {
  /** Empty when no row is a number. */
  numbers: Numbers;
  /** Each row's place in the dictionary. Absent when every row is a number. */
  codes?: Codes;
  dictionary: Cell[];
  /** Its size in memory. */
  bytes: number;
}

/** Milliseconds after the block's `origin`, in order. */
export type Times = Uint32Array | Float64Array;

/** A run of events as columns, which all have the same rows in the same order. */
export interface Block {
  origin: number;
  times: Times;
  /** By the text of their paths. */
  columns: Map<string, Column>;
}

export const codesFor = (entries: number) =>
  entries <= 2 ** 8 ? Uint8Array : entries <= 2 ** 16 ? Uint16Array : Uint32Array;

/** A cell as JSON: `[value]`, `[array, depth]` for a fork, and `[]` for none. */
export const cellText = (cell: Cell): string =>
  stringifyJson(cell instanceof Fork ? [cell.array, cell.depth] : cell === undefined ? [] : [cell]);

/** Whole numbers in the smallest array that holds them, so that more columns stay in memory. */
export function narrowed(numbers: Float64Array): Numbers {
  let bits = 0;
  for (let row = 0; row < numbers.length; row++) {
    const whole = numbers[row] | 0;
    if (!Object.is(whole, numbers[row])) return numbers;
    bits |= whole ^ (whole >> 31);
  }
  return bits < 2 ** 15 ? new Int16Array(numbers) : new Int32Array(numbers);
}

export const widened = (numbers: Numbers): Float64Array =>
  numbers instanceof Float64Array ? numbers : new Float64Array(numbers);

export function doubled<Values extends Float64Array | Uint32Array>(values: Values): Values {
  const larger = new (values.constructor as new (length: number) => Values)(values.length * 2);
  larger.set(values);
  return larger;
}

export class ColumnBuilder {
  dictionaryBytes = 0;
  #rows = 0;
  #numberRows = 0;
  #numbers = new Float64Array(16);
  #codes = new Uint32Array(16);
  readonly #dictionary: Cell[] = [undefined, undefined];
  readonly #strings = new Map<string, number>();
  readonly #others = new Map<string, number>();

  add(cell: Cell): void {
    if (typeof cell === "number") {
      this.addCode(NUMBER);
      this.#numbers[this.#rows - 1] = cell;
      this.#numberRows++;
    } else this.addCode(this.codeOf(cell));
  }

  addCode(code: number): void {
    if (this.#rows === this.#codes.length) {
      this.#codes = doubled(this.#codes);
      this.#numbers = doubled(this.#numbers);
    }
    this.#codes[this.#rows++] = code;
  }

  codeOf(cell: Cell): number {
    if (cell === undefined) return MISSING;
    const known = typeof cell === "string" ? this.#strings : this.#others;
    const key = typeof cell === "string" ? cell : cellText(cell);
    let code = known.get(key);
    if (code === undefined) {
      code = this.#dictionary.push(cell) - 1;
      known.set(key, code);
      this.dictionaryBytes += ENTRY_BYTES + key.length * (typeof cell === "string" ? 2 : 4);
    }
    return code;
  }

  /** `order` lists the rows as they are to stand, if not as they were added. */
  finish(order?: Uint32Array): Column {
    const rows = this.#rows;
    const dictionary = this.#dictionary;
    const numbers = narrowed(arranged(this.#numbers, new Float64Array(this.#numberRows ? rows : 0), order));
    const codes =
      this.#numberRows < rows ? arranged(this.#codes, new (codesFor(dictionary.length))(rows), order) : undefined;
    return { numbers, codes, dictionary, bytes: numbers.byteLength + (codes?.byteLength ?? 0) + this.dictionaryBytes };
  }
}

export function arranged<Target extends Codes | Times>(source: Times, target: Target, order?: Uint32Array): Target {
  if (order) for (let row = 0; row < target.length; row++) target[row] = source[order[row]];
  else target.set(source.subarray(0, target.length));
  return target;
}
