// A block is a run of events as a tree of columns, in the shape of their data. An object's members have the rows of
// the object, and an array's elements have rows of their own, one array after another.
import { parseJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { lowerBound, type Range } from "../time/ranges.js";
import {
  ARRAY,
  type Column,
  ColumnBuilder,
  ENTRY,
  has,
  MISSING,
  NUMBER,
  numberAt,
  OBJECT,
  uniformColumn,
} from "./column.js";
import type { Selection } from "./selection.js";

export interface Tree<Values> {
  column: Values;
  /** How many rows have a value. */
  count: number;
  members: Map<string, Tree<Values>>;
  elements?: Tree<Values>;
  /** Each object as JSON, if that was asked for. */
  whole?: Tree<Values>;
  /** Members were left out, so one that is not listed may exist all the same. */
  partial: boolean;
  /** The strings within those members, as an array, if that was asked for. */
  texts?: Tree<Values>;
  /** The times of the events whose value here was too large to take, and stands as missing. */
  omitted: number[];
}

export type Field = Tree<Column>;

export interface Block {
  origin: number;
  /** Milliseconds after `origin`, in the order of document/order.ts. */
  times: Uint32Array | Float64Array;
  /** Of each event's latest version, in ms. A stored block has them only if they were asked for. */
  arrivals?: Float64Array;
  data: Field;
  /** For a scanned block: whether it shares an instant that has too many events with the next or the last, in no order. */
  isSplit?: boolean;
}

/** Some consecutive rows of a block. */
export interface Slice {
  block: Block;
  from: number;
  to: number;
}

/** For each of some rows, a row of a field or -1. Without an index the rows are the field's own. */
export interface Cursor {
  field: Field;
  index?: Int32Array;
}

export const timeAt = ({ origin, times }: Block, row: number): number => origin + times[row];
export const rowAt = ({ origin, times }: Block, time: number): number => lowerBound(times, time - origin);
export const sliceOf = (block: Block, { start, stop }: Range): Slice => ({
  block,
  from: rowAt(block, start),
  to: rowAt(block, stop),
});
export const rowsOf = ({ column }: Field): number => column.codes.length;

export const absentField = (rows: number): Field => ({
  column: uniformColumn(MISSING, rows),
  count: 0,
  members: new Map(),
  partial: false,
  omitted: [],
});

export const memberOf = (field: Field, name: string | number): Field =>
  field.members.get(String(name)) ?? absentField(rowsOf(field));

export const elementsOf = (field: Field): Field => field.elements ?? absentField(0);

export function mapTree<From, To>(tree: Tree<From>, convert: (column: From) => To): Tree<To> {
  const { count, partial, omitted, elements, whole, texts } = tree;
  return {
    column: convert(tree.column),
    count,
    members: new Map([...tree.members].map(([name, member]) => [name, mapTree(member, convert)])),
    elements: elements && mapTree(elements, convert),
    whole: whole && mapTree(whole, convert),
    partial,
    texts: texts && mapTree(texts, convert),
    omitted,
  };
}

export function* nodesOf<Values>(tree: Tree<Values>): Generator<Tree<Values>> {
  yield tree;
  for (const below of [...tree.members.values(), tree.elements, tree.whole, tree.texts])
    if (below) yield* nodesOf(below);
}

/** Takes from the tree all but this many of the commonest members, and those that are selected. */
export function keepCommonest<Values>(root: Tree<Values>, limit: number, selection: Selection): void {
  const listed: { parent: Tree<Values>; name: string; count: number }[] = [];
  const list = (parent: Tree<Values>, most: number, selected?: Selection) => {
    if (parent.elements) list(parent.elements, most, selected);
    for (const [name, member] of parent.members) {
      // No member ranks above its parent, though it may be in many elements of an array.
      const count = Math.min(most, member.count + member.omitted.length);
      if (!selected?.members.has(name)) listed.push({ parent, name, count });
      list(member, count, selected?.members.get(name));
    }
  };
  list(root, Infinity, selection);
  for (const { parent, name } of listed.sort((a, b) => b.count - a.count).slice(limit)) {
    parent.members.delete(name);
    parent.partial = true;
  }
}

const knownOffsets = new WeakMap<Column, Int32Array>();

/** Where each row's elements start, and then where the last one's end. */
export function offsetsOf({ column }: Field): Int32Array {
  let offsets = knownOffsets.get(column);
  if (offsets) return offsets;
  const { codes } = column;
  offsets = new Int32Array(codes.length + 1);
  for (let row = 0; row < codes.length; row++)
    offsets[row + 1] = offsets[row] + (codes[row] === ARRAY ? numberAt(column, row) : 0);
  knownOffsets.set(column, offsets);
  return offsets;
}

/** An object is empty unless it was asked for whole. */
export function valueAt(field: Field, row: number): Json | undefined {
  const { column, whole } = field;
  const code = column.codes[row];
  if (code === NUMBER) return numberAt(column, row);
  if (code === OBJECT) return whole ? parseJson(valueAt(whole, row) as string, Infinity) : {};
  if (code !== ARRAY) return column.dictionary[code];
  const first = offsetsOf(field)[row];
  return Array.from({ length: numberAt(column, row) }, (_, at) => valueAt(elementsOf(field), first + at) ?? null);
}

/** One field from rows of several, of which at most one gives each row. It shares nothing with them. */
export function gather(cursors: readonly Required<Cursor>[], length: number): Field {
  const builder = new ColumnBuilder();
  for (const { field, index } of cursors) copyRows(field.column, index, builder);
  const gathered: Field = { ...absentField(0), column: builder.finish(length), count: builder.count };
  gathered.omitted = [...new Set(cursors.flatMap(({ field }) => field.omitted))];
  gathered.partial = cursors.some(({ field }) => field.partial);
  const below = (pick: (field: Field) => Field | undefined) =>
    gather(
      cursors.flatMap(({ field, index }) => (pick(field) ? [{ field: pick(field) as Field, index }] : [])),
      length,
    );

  for (const name of new Set(cursors.flatMap(({ field }) => [...field.members.keys()]))) {
    if (cursors.some(({ field }) => field.partial && !field.members.has(name))) continue;
    const member = below((field) => field.members.get(name));
    if (member.count || member.omitted.length || gathered.partial) gathered.members.set(name, member);
  }
  if (has(gathered.column, OBJECT) && cursors.every(({ field }) => field.whole || !has(field.column, OBJECT)))
    gathered.whole = below((field) => field.whole);
  if (cursors.some(({ field }) => field.texts)) gathered.texts = below((field) => field.texts);
  if (has(gathered.column, ARRAY)) gathered.elements = gatherElements(cursors, offsetsOf(gathered));
  return gathered;
}

function copyRows(column: Column, index: Int32Array, builder: ColumnBuilder): void {
  const { codes, units, base, scale, dictionary } = column;
  const recoded = new Uint32Array(dictionary.length);
  for (let row = 0; row < index.length; row++) {
    const from = index[row];
    let code = from < 0 ? MISSING : codes[from];
    if (code === MISSING) continue;
    if (code >= ENTRY) {
      recoded[code] ||= builder.codeOf(dictionary[code] ?? null);
      code = recoded[code];
    }
    builder.add(row, code, (units[from] + base) / scale);
  }
}

function gatherElements(cursors: readonly Required<Cursor>[], offsets: Int32Array): Field {
  const length = offsets[offsets.length - 1];
  const inner = cursors.map(({ field, index: outer }) => {
    const index = new Int32Array(length).fill(-1);
    const own = offsetsOf(field);
    for (let row = 0; row < outer.length; row++) {
      if (outer[row] < 0) continue;
      for (let at = offsets[row], from = own[outer[row]]; at < offsets[row + 1]; ) index[at++] = from++;
    }
    return { field: elementsOf(field), index };
  });
  return gather(inner, length);
}

/** The slices, which must have arrivals, as one block. */
export function concatenate(slices: readonly Slice[]): Block {
  const [first] = slices;
  const length = slices.reduce((sum, { from, to }) => sum + to - from, 0);
  if (slices.length === 1 && length === first.block.times.length) return first.block;
  const [times, arrivals] = [new Float64Array(length), new Float64Array(length)];
  const cursors = new Map<Block, Required<Cursor>>();
  let row = 0;
  for (const { block, from, to } of slices) {
    const cursor = cursors.get(block) ?? { field: block.data, index: new Int32Array(length).fill(-1) };
    cursors.set(block, cursor);
    arrivals.set((block.arrivals as Float64Array).subarray(from, to), row);
    for (let at = from; at < to; at++) {
      times[row] = timeAt(block, at);
      cursor.index[row++] = at;
    }
  }
  return { origin: 0, times, arrivals, data: gather([...cursors.values()], length) };
}
