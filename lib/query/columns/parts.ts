// Reads stored parts. A blob never changes, so a decoded copy in memory needs no check beyond its name.
import type { NamedPart } from "../../mongo/manifests.js";
import type { Source } from "../source.js";
import { type Block, mapTree, nodesOf } from "./block.js";
import {
  ARRIVALS,
  type Decoded,
  decodeColumn,
  decodeOutline,
  decodeSequence,
  OUTLINE,
  type Outline,
  TIMES,
} from "./codec.js";
import { type Column, has, hasOnly, MISSING, OBJECT, sizeOf, uniformColumn } from "./column.js";
import type { Selection } from "./selection.js";

/** What holding a decoded blob, or a field of an outline, costs besides its contents. */
const OVERHEAD_BYTES = 600;
const BLOBS_PER_READ = 1000;
const VALUES_PER_READ = 1_000_000;

/** The columns of a part that are to be read. */
export interface Reading {
  part: NamedPart;
  outline: Outline;
}

async function decoded(source: Source, blobs: [NamedPart, number][]): Promise<(Decoded | undefined)[]> {
  const { query, manifests } = source;
  const memory = query.engine.decoded;
  const keys = blobs.map(([{ name }, number]) => `${name}:${number}`);
  const all = keys.map((key) => memory.get(key));
  const absent = [...all.keys()].filter((at) => !all[at]);
  for (const [index, blob] of (await manifests.readBlobs(absent.map((at) => blobs[at]))).entries()) {
    if (!blob) continue;
    const at = absent[index];
    const [value, bytes] = decodeBlob(blob, blobs[at][1]);
    memory.set(keys[at], value, bytes + OVERHEAD_BYTES);
    all[at] = value;
    if (query.isOverdue()) await query.pause();
  }
  return all;
}

function decodeBlob(blob: Uint8Array, number: number): [Decoded, bytes: number] {
  if (number === OUTLINE) {
    const outline = decodeOutline(blob);
    return [outline, [...nodesOf(outline)].reduce((sum, { omitted }) => sum + OVERHEAD_BYTES + omitted.length * 8, 0)];
  }
  if (number === TIMES || number === ARRIVALS) {
    const values = decodeSequence(blob, number);
    return [values, values.byteLength];
  }
  const column = decodeColumn(blob);
  return [column, sizeOf(column)];
}

/** Each part's outline, narrowed to the selection. */
export async function outlinesOf(
  source: Source,
  parts: readonly NamedPart[],
  selection: Selection,
): Promise<(Outline | "lost" | "lacking")[]> {
  const outlines: (Outline | "lost" | "lacking")[] = [];
  for (let from = 0; from < parts.length; from += BLOBS_PER_READ) {
    const blobs = parts.slice(from, from + BLOBS_PER_READ).map((part): [NamedPart, number] => [part, OUTLINE]);
    for (const outline of (await decoded(source, blobs)) as (Outline | undefined)[])
      outlines.push(outline ? (narrowed(outline, selection, selection.everything, false) ?? "lacking") : "lost");
  }
  return outlines;
}

/** Gives nothing if something that is needed has been left out. Only omissions that matter stay listed. */
function narrowed(
  tree: Outline,
  selection: Selection | undefined,
  all: boolean,
  inTexts: boolean,
): Outline | undefined {
  const texts = inTexts || selection?.texts === true;
  if (tree.partial && (texts || [...(selection?.members.keys() ?? [])].some((name) => !tree.members.has(name)))) return;
  if (selection?.whole && has(tree.column, OBJECT) && !tree.whole) return;
  const kept: Outline = { ...tree, members: new Map(), whole: all || selection?.whole ? tree.whole : undefined };
  for (const name of all || texts ? tree.members.keys() : (selection?.members.keys() ?? [])) {
    const stored = tree.members.get(name);
    const member = stored && narrowed(stored, selection?.members.get(name), all, texts);
    if (member) kept.members.set(name, member);
    else if (stored) return;
  }
  kept.elements = tree.elements && narrowed(tree.elements, selection, all, texts);
  return tree.elements && !kept.elements ? undefined : kept;
}

/** The times of the events whose selected values a narrowed outline lacks. */
export function omittedIn(tree: Outline, selection: Selection | undefined, inTexts = false): number[] {
  const texts = inTexts || selection?.texts === true;
  if (!selection && !texts) return [];
  const members = [...tree.members].flatMap(([name, member]) => omittedIn(member, selection?.members.get(name), texts));
  return [...tree.omitted, ...members, ...(tree.elements ? omittedIn(tree.elements, selection, texts) : [])];
}

/** Each reading's block, or none if a blob has gone. While some are used, MongoDB finds the next. */
export async function* loadBlocks(
  source: Source,
  readings: readonly Reading[],
  { arrivals = false },
): AsyncGenerator<Block | undefined> {
  const lists = readings.map(({ outline }) => [
    ...(arrivals ? [TIMES, ARRIVALS] : [TIMES]),
    ...[...nodesOf(outline)].flatMap(({ column }) => column.blob ?? []),
  ]);
  let next = 0;
  const loadSome = async (): Promise<(Block | undefined)[]> => {
    const from = next;
    const blobs: [NamedPart, number][] = [];
    for (let values = 0; next < readings.length && values < VALUES_PER_READ && blobs.length < BLOBS_PER_READ; next++) {
      const { part } = readings[next];
      for (const number of lists[next]) blobs.push([part, number]);
      values += Math.max(part.rows * lists[next].length, part.bytes / 8);
    }
    const some = readings.slice(from, next);
    const found = await decoded(source, blobs);
    return some.map((reading, at) => {
      const own = found.splice(0, lists[from + at].length);
      return own.includes(undefined)
        ? undefined
        : blockOf(reading, new Map(lists[from + at].map((number, index) => [number, own[index]])));
    });
  };
  for (let ahead: ReturnType<typeof loadSome> | undefined = loadSome(); ahead; ) {
    const blocks: (Block | undefined)[] = await ahead;
    ahead = next < readings.length ? loadSome() : undefined;
    // A failure is met in its turn, unless the query has ended before.
    ahead?.catch(() => {});
    yield* blocks;
  }
}

function blockOf({ part, outline }: Reading, blobs: Map<number, Decoded | undefined>): Block {
  return {
    origin: part.first,
    times: blobs.get(TIMES) as Uint32Array,
    arrivals: blobs.get(ARRIVALS) as Float64Array | undefined,
    data: mapTree(outline, (column) =>
      column.blob
        ? (blobs.get(column.blob) as Column)
        : uniformColumn(hasOnly(column, OBJECT) ? OBJECT : MISSING, column.rows),
    ),
  };
}
