// The rows that a question is about: the events of a block, or the elements of their arrays.
import type { Json } from "../../json/value.js";
import { calculate } from "../arithmetic.js";
import { QueryError } from "../errors.js";
import { EACH, type Path, type Value } from "../language/syntax.js";
import { type Block, type Cursor, elementsOf, type Field, gather, memberOf, offsetsOf } from "./block.js";
import { ARRAY, type Column, has, hasOnly, MISSING, NUMBER, OBJECT, picked, take, unpack } from "./column.js";

/** Several arrays of one event multiply. */
const MAX_ROWS = 2 ** 23;

/** A byte for each row: 1 if it passes. `undefined` lets every row through. */
export type Mask = Uint8Array | undefined;

/** The rows from `from` to `to` that pass. */
export function indexOf(mask: Uint8Array, from: number, to: number): Int32Array {
  const index = new Int32Array(to - from + 1);
  let length = 0;
  for (let row = from; row < to; row++) {
    index[length] = row;
    length += mask[row];
  }
  return index.subarray(0, length);
}

/** An array that has not been made into rows yet. */
interface Unbound extends Cursor {
  key: string;
  isExplicit: boolean;
}

export class Rows {
  private constructor(
    private readonly data: Field,
    readonly length: number,
    /** Each row's event, in order. Absent if the rows are the events. */
    readonly events?: Int32Array,
    /** Each row's element of the arrays that have been made into rows. */
    private readonly elements = new Map<string, Cursor>(),
    /** After `throughArrays`: the row that each came from. Absent if there was no array. */
    readonly owners?: Int32Array,
  ) {}

  static of({ data, times }: Block): Rows {
    return new Rows(data, times.length);
  }

  /** A row for each element at each `[*]` of the paths. */
  withElements(paths: readonly Path[]): Rows {
    return paths.reduce<Rows>((rows, path) => rows.unwound(path.slice(0, path.lastIndexOf(EACH) + 1), false), this);
  }

  /** The same for the arrays of objects that the paths run through without `[*]`. */
  throughArrays(paths: readonly Path[]): Rows {
    return paths.reduce<Rows>((rows, path) => rows.unwound(path, true), this);
  }

  keep(mask: Mask): Rows {
    if (!mask) return this;
    const index = indexOf(mask, 0, mask.length);
    return index.length === this.length ? this : this.at(index);
  }

  /** The arrays on the path must have been made into rows. */
  cursor(path: Path): Cursor {
    return this.follow(path);
  }

  column(path: Path): Column {
    const { field, index } = this.follow(path);
    return take(field.column, index);
  }

  /** Each row's worth, or NaN. A member alone must be a number, while arithmetic converts as JavaScript does. */
  values(value: Value): Float64Array {
    if (value.kind === "member") return numbersIn(this.column(value.path), strictly);
    return calculate(value, this.length, ({ path }) => numbersIn(this.column(path), Number));
  }

  /** The rows at these positions. */
  at(index: Int32Array): Rows {
    const moved = (rows?: Int32Array) => (rows ? picked(rows, index) : index);
    const elements = new Map(
      [...this.elements].map(([key, cursor]) => [key, { ...cursor, index: moved(cursor.index) }]),
    );
    return new Rows(this.data, index.length, moved(this.events), elements, this.owners && moved(this.owners));
  }

  /** Stops early at an array that is unbound. `a.b` and `a[*].b` have the same keys, and so the same elements. */
  private follow(path: Path): Cursor | Unbound {
    let cursor: Cursor = { field: this.data, index: this.events };
    let key = "";
    for (const [at, segment] of path.entries()) {
      const isExplicit = segment === EACH;
      const isName = typeof segment === "string";
      if (isExplicit || (isName && path[at - 1] !== EACH)) {
        const bound = this.elements.get(`${key}*`);
        if (!bound && (isExplicit || has(cursor.field.column, ARRAY))) return { ...cursor, key: `${key}*`, isExplicit };
        cursor = bound ?? cursor;
      }
      if (isExplicit) key += "*";
      else key = (isName ? key.replace(/(?<!\*)\*$/, "") : key) + JSON.stringify([segment]);
      if (isName) cursor = { field: memberOf(cursor.field, segment), index: cursor.index };
      else if (!isExplicit) cursor = elementAt(cursor, segment, this.length);
    }
    return cursor;
  }

  private unwound(path: Path, notesOwners: boolean): Rows {
    const found = this.follow(path);
    if (!("key" in found)) return this;
    const { parents, inner, own } = unwind(found, this.length);
    const { data, length, events, elements, owners = notesOwners ? parents : undefined } = this.at(parents);
    elements.set(
      found.key,
      either({ field: elementsOf(found.field), index: inner }, { field: found.field, index: own }),
    );
    return new Rows(data, length, events, elements, owners).unwound(path, notesOwners);
  }
}

/**
 * For each new row: the old one, and either its element or its own value. As in MongoDB's $unwind, `[*]` takes a value
 * that is no array for one element, unless it is null. A plain path changes only the rows whose arrays hold an object.
 */
function unwind({ field, index, isExplicit }: Unbound, length: number) {
  const { codes, dictionary } = field.column;
  const offsets = offsetsOf(field);
  const elementCodes = elementsOf(field).column.codes;
  const opens = new Uint8Array(length);
  const counts = new Int32Array(length);
  let total = 0;
  for (let row = 0; row < length; row++) {
    const from = index ? index[row] : row;
    const code = from < 0 ? MISSING : codes[from];
    if (code === ARRAY) {
      opens[row] = +isExplicit;
      for (let at = offsets[from]; !opens[row] && at < offsets[from + 1]; at++)
        opens[row] = +(elementCodes[at] === OBJECT);
    }
    counts[row] = opens[row]
      ? offsets[from + 1] - offsets[from]
      : +(!isExplicit || (code !== MISSING && dictionary[code] !== null));
    total += counts[row];
  }
  if (total > MAX_ROWS)
    throw new QueryError(
      "query_too_large",
      "query too large",
      "its arrays make too many rows together; use [*] on fewer",
    );
  const [parents, inner, own] = [0, -1, -1].map((start) => new Int32Array(total).fill(start));
  for (let row = 0, next = 0; row < length; row++) {
    const from = index ? index[row] : row;
    for (let at = 0; at < counts[row]; at++, next++) {
      parents[next] = row;
      if (opens[row]) inner[next] = offsets[from] + at;
      else if (from >= 0 && codes[from] !== MISSING) own[next] = from;
    }
  }
  return { parents, inner, own };
}

/** A position in an array, or the member of that name in an object. */
function elementAt({ field, index }: Cursor, position: number, length: number): Cursor {
  const offsets = offsetsOf(field);
  const [inner, own] = [-1, -1].map((start) => new Int32Array(length).fill(start));
  for (let row = 0; row < length; row++) {
    const from = index ? index[row] : row;
    if (from < 0) continue;
    if (position < offsets[from + 1] - offsets[from]) inner[row] = offsets[from] + position;
    else if (field.column.codes[from] === OBJECT) own[row] = from;
  }
  return either({ field: elementsOf(field), index: inner }, { field: memberOf(field, position), index: own });
}

function either(a: Required<Cursor>, b: Required<Cursor>): Cursor {
  const isUnused = ({ field, index }: Required<Cursor>) =>
    hasOnly(field.column, MISSING) || index.every((row) => row < 0);
  return isUnused(b) ? a : isUnused(a) ? b : { field: gather([a, b], a.index.length) };
}

const strictly = (value: Json | undefined) => (typeof value === "bigint" ? Number(value) : NaN);

function numbersIn(column: Column, convert: (value: Json | undefined) => number): Float64Array {
  const { codes } = column;
  const values = unpack(column, 0, codes.length, new Float64Array(codes.length));
  if (hasOnly(column, NUMBER)) return values;
  const converted = Float64Array.from(column.dictionary, convert);
  for (let row = 0; row < values.length; row++) if (codes[row] !== NUMBER) values[row] = converted[codes[row]];
  return values;
}
