// Finds the rows that pass filters, which look into arrays as MongoDB's do.
import { absentField, type Block, elementsOf, type Field, memberOf, offsetsOf, rowsOf } from "../columns/block.js";
import { ARRAY, has, MISSING, numberColumn, OBJECT, picked } from "../columns/column.js";
import { type Mask, Rows } from "../columns/rows.js";
import { isPosition, type Need } from "../columns/selection.js";
import {
  type Computed,
  type Condition,
  conditionsOf,
  elementPath,
  type Filter,
  filteredPaths,
  type Path,
  pathsIn,
} from "../language/syntax.js";
import type { Query } from "../query.js";
import { isNegated, judge } from "./conditions.js";

type Judge = (field: Field) => Promise<Uint8Array>;

export const needsOfFilters = (filters: readonly Filter[]): Need[] =>
  conditionsOf(filters).flatMap((condition): Need[] =>
    "path" in condition
      ? [[condition.path, condition.operator === "contains" ? "texts" : "scalars"]]
      : pathsIn(condition.value).map((path) => [path, "scalars"]),
  );

/** The rows of a block that pass. Each `[*]` of the filters, or of the other paths, makes elements into rows. */
export async function rowsPassing(
  query: Query,
  block: Block,
  filters: readonly Filter[],
  paths: Path[] = [],
): Promise<Rows> {
  const rows = Rows.of(block).withElements([...paths, ...filteredPaths(filters)]);
  return rows.keep(await maskOf(query, rows, filters));
}

/** For each event of a block, 1 if any of its rows passes. */
export async function eventsPassing(query: Query, block: Block, filters: readonly Filter[]): Promise<Uint8Array> {
  const rows = Rows.of(block).withElements(filteredPaths(filters));
  const mask = (await maskOf(query, rows, filters)) ?? new Uint8Array(rows.length).fill(1);
  return anyByOwner(mask, rows.events, block.times.length);
}

async function maskOf(query: Query, rows: Rows, filters: readonly Filter[]): Promise<Mask> {
  let all: Mask;
  for (const filter of filters) {
    await query.pause();
    const mask = await maskOfOne(query, rows, filter);
    if (all && mask) restrict(all, mask);
    all ??= mask;
  }
  return all;
}

async function maskOfOne(query: Query, rows: Rows, filter: Filter): Promise<Mask> {
  if (filter.operator === "not") return inverted(await maskOf(query, rows, filter.filters), rows.length);
  if (filter.operator === "or") {
    const any = new Uint8Array(rows.length);
    for (const alternative of filter.alternatives) {
      const mask = await maskOf(query, rows, alternative);
      if (!mask) return undefined;
      include(any, mask);
    }
    return any;
  }
  const own: Judge = (field) => judge(filter, field, query.patterns.match);
  const mask = await ("path" in filter ? atPath(rows, filter, own) : ofArithmetic(rows, filter, own));
  return isNegated(filter) ? inverted(mask, rows.length) : mask;
}

async function atPath(rows: Rows, { operator, path }: Condition, own: Judge): Promise<Mask> {
  const element = elementPath(path);
  const { field, index } = rows.cursor(element);
  const rest = path.slice(element.length);
  if (operator === "exists" && !index?.includes(-1) && isAlwaysThere(field, rest)) return undefined;
  const mask = await anyAt(field, rest, 0, operator === "contains" ? (found) => anyBelow(found, own) : own);
  return index ? picked(mask, index, (await own(absentField(1)))[0]) : mask;
}

/** Spares a pass over the rows for the filter that each value implies. */
function isAlwaysThere(field: Field, path: Path): boolean {
  const { column } = path.reduce(memberOf, field);
  return !has(column, MISSING);
}

/** Where the arithmetic runs through an array, any element may pass. */
async function ofArithmetic(rows: Rows, { value }: Computed, own: Judge): Promise<Mask> {
  const inner = rows.throughArrays(pathsIn(value));
  const mask = await own({ ...absentField(0), column: numberColumn(inner.values(value)) });
  return anyByOwner(mask, inner.owners, rows.length);
}

/** For each row of the field, whether any of the values that MongoDB would try at the rest of the path passes. */
async function anyAt(field: Field, path: Path, depth: number, own: Judge): Promise<Uint8Array> {
  const { codes } = field.column;
  const elements = elementsOf(field);
  const hasArrays = has(field.column, ARRAY);
  if (depth === path.length)
    return hasArrays ? include(await own(field), anyElement(field, await own(elements))) : own(field);
  if (!hasArrays && !has(field.column, OBJECT)) return own(absentField(rowsOf(field)));
  const mask = await anyAt(memberOf(field, path[depth]), path, depth + 1, own);
  if (!hasArrays) return mask;

  const kinds = elements.column.codes;
  const named = await anyAt(memberOf(elements, path[depth]), path, depth + 1, own);
  for (let at = 0; at < named.length; at++) named[at] &= +(kinds[at] === OBJECT);
  const found = anyElement(field, named);
  if (isPosition(path[depth])) {
    const isLast = depth + 1 === path.length;
    const placed = await (isLast ? own(elements) : anyAt(elements, path, depth + 1, own));
    const offsets = offsetsOf(field);
    for (let row = 0; row < found.length; row++) {
      const at = offsets[row] + Number(path[depth]);
      if (at < offsets[row + 1] && (isLast || kinds[at] === OBJECT || kinds[at] === ARRAY)) found[row] |= placed[at];
    }
  }
  for (let row = 0; row < mask.length; row++) if (codes[row] === ARRAY) mask[row] = found[row];
  return mask;
}

/** For each row, whether its value or any within it passes. */
async function anyBelow(field: Field, own: Judge): Promise<Uint8Array> {
  const mask = await own(field);
  for (const member of [...field.members.values(), field.texts]) if (member) include(mask, await anyBelow(member, own));
  return field.elements ? include(mask, anyElement(field, await anyBelow(field.elements, own))) : mask;
}

function anyElement(field: Field, passing: Uint8Array): Uint8Array {
  const offsets = offsetsOf(field);
  const mask = new Uint8Array(offsets.length - 1);
  for (let row = 0; row < mask.length; row++)
    for (let at = offsets[row]; at < offsets[row + 1]; at++) mask[row] |= passing[at];
  return mask;
}

function anyByOwner(passing: Uint8Array, owners: Int32Array | undefined, length: number): Uint8Array {
  if (!owners) return passing;
  const mask = new Uint8Array(length);
  for (let row = 0; row < passing.length; row++) mask[owners[row]] |= passing[row];
  return mask;
}

function include(mask: Uint8Array, more: Uint8Array): Uint8Array {
  for (let row = 0; row < mask.length; row++) mask[row] |= more[row];
  return mask;
}

function restrict(mask: Uint8Array, to: Uint8Array): void {
  for (let row = 0; row < mask.length; row++) mask[row] &= to[row];
}

function inverted(mask: Mask, length: number): Uint8Array {
  if (!mask) return new Uint8Array(length);
  for (let row = 0; row < length; row++) mask[row] ^= 1;
  return mask;
}
