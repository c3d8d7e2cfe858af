// Works out one reduction: from cached results, then through a user's index or from columns.
import { entryId, type Filling, idText } from "../../mongo/cache.js";
import { type Block, type Slice, sliceOf } from "../columns/block.js";
import { readSlices } from "../columns/reader.js";
import { Selection } from "../columns/selection.js";
import { QueryError } from "../errors.js";
import { type Narrowing, narrowingFor } from "../filters/pushdown.js";
import type { Source } from "../source.js";
import { survey } from "../survey.js";
import type { Grid } from "../time/grid.js";
import { byStart, cut, type Range, type Span, spanAt, subtract, union, WIDEST_FIRST } from "../time/ranges.js";
import { Fold, type ResultSpan, type Target } from "./fold.js";
import { allByIndex, fewByIndex, isSelective } from "./indexed.js";
import type { Partition } from "./keys.js";
import { filtersOf, needsOf, Samples } from "./samples.js";
import { resultKey } from "./stored-results.js";

/** Saving an empty result costs less than asking whether a span is empty, as long as there are few. */
const PRESUMED_SPANS = 100;

export interface Reducing extends Target {
  /** If the edges are those of a grid, and results may be cached. */
  grid?: Grid;
  partition?: Partition;
}

export async function reduce(source: Source, task: Reducing): Promise<void> {
  const { query } = source;
  const { reduction, edges, grid, groups } = task;
  const range = { start: edges[0], stop: edges[edges.length - 1] };
  const key = grid ? resultKey(reduction, grid, groups) : "";
  const runs = cut(range, tiersFor(source, task), query.now);
  const [entries, narrowing] = await Promise.all([
    source.results.list(runs.map((run) => ({ key, ...run }))),
    narrowingFor(source.events, filtersOf(reduction)),
  ]);
  const cached = entries
    .flatMap(({ _id, v }) => (v ? [{ ...spanAt(_id.t.getTime(), _id.l), cached: v.value() }] : []))
    .sort(byStart);
  for (const span of cached) query.trace.add("results", span);
  const start = reduction.reducer === "increase" ? Math.max(range.start - task.reach, source.horizon) : range.start;
  const missing = subtract([{ ...range, start }], cached);
  if (missing.length === 0) return fold(source, task, cached, []);

  const selection = Selection.of(needsOf(reduction));
  const found = narrowing.indexed ? await fewByIndex(source, selection, narrowing, missing) : "no index";
  if (Array.isArray(found)) return fold(source, task, cached, indexedSlices(source, found, missing));

  const spans = await survey(source, subtract(runs, cached), PRESUMED_SPANS);
  const idOf = ({ tier, start }: Span) => entryId(key, tier, start);
  // Nothing that goes into a result may be read before this.
  const tokens = await source.claimResults(spans.map(idOf));
  const fillings: Filling[] = [];
  const saved = spans.map((span): ResultSpan => {
    const k = tokens.get(idText(idOf(span)));
    return { ...span, save: k && ((v) => fillings.push({ _id: idOf(span), k, v })) };
  });
  const ranges = union([...spans, ...subtract(missing, runs)]);
  const index = found === "many" ? await selectiveIndex(source, task, ranges) : undefined;
  const slices = index
    ? indexedSlices(source, allByIndex(source, selection, index, ranges), ranges)
    : readSlices(source, ranges, { needs: needsOf(reduction) });
  await fold(source, task, [...cached, ...saved].sort(byStart), slices);
  await source.fillResults(fillings);
}

/** A rise depends on the span before, which is invalidated by itself. */
function tiersFor(source: Source, { grid, partition, reduction, table, edges }: Reducing): readonly number[] {
  if (!grid || partition || !source.usesCache || reduction.reducer === "increase") return [];
  if (table.kind.merge) return WIDEST_FIRST;
  const isEven = edges.every((edge, at) => edge % grid.width === 0 && edge === edges[0] + at * grid.width);
  return WIDEST_FIRST.filter((tier) => isEven && tier % grid.width === 0);
}

async function selectiveIndex(
  source: Source,
  { reduction }: Reducing,
  ranges: Range[],
): Promise<Narrowing | undefined> {
  const narrowing = await narrowingFor(source.events, filtersOf(reduction));
  return ranges.length && narrowing.indexed && (await isSelective(source, narrowing, ranges)) ? narrowing : undefined;
}

async function* indexedSlices(
  source: Source,
  blocks: AsyncIterable<Block> | Block[],
  ranges: Range[],
): AsyncGenerator<Slice> {
  for await (const block of blocks) for (const range of ranges) yield sliceOf(block, range);
  for (const range of ranges) source.query.trace.add("index", range);
}

async function fold(
  { query }: Source,
  task: Reducing,
  spans: ResultSpan[],
  slices: AsyncIterable<Slice> | Slice[],
): Promise<void> {
  const { reduction, groups, partition } = task;
  const folding = new Fold(task, spans, query.memory);
  // The slices of a patched part alternate with those of its late events.
  const known = new WeakMap<Block, Samples>();
  for await (const { block, from, to } of slices) {
    if (block.isSplit && /^(first|last|increase)$/.test(reduction.reducer)) throw unordered(reduction.reducer);
    const samples = known.get(block) ?? (await Samples.of(query, block, reduction, groups.fields, partition));
    known.set(block, samples);
    folding.add(samples, samples.rowOf(from), samples.rowOf(to));
    if (query.isOverdue()) await query.pause();
  }
  folding.finish();
}

const unordered = (reducer: string) =>
  new QueryError(
    "query_too_large",
    "query too large",
    `too many events have the same time for ${reducer} to put them in order`,
  );
