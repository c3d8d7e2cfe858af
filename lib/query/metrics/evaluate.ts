import type { Json } from "../../json/value.js";
import { summaryOf } from "../../mongo/type-report.js";
import { calculate } from "../arithmetic.js";
import { QueryError } from "../errors.js";
import { leavesOf, type Metric, type Reduction } from "../language/syntax.js";
import { LIMITS } from "../limits.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { type Grid, isWhole } from "../time/grid.js";
import { lowerBound } from "../time/ranges.js";
import { compareGroups, groupFields, joinedFields, rekeying, valuesOfKey } from "./groups.js";
import { needsOf, Reducing } from "./reduce.js";
import type { Table } from "./table.js";

export interface MetricRequest {
  metric: Metric;
  grid: Grid;
  /** The numbers of the first bucket and of the one after the last. */
  first: number;
  end: number;
  /** Without a start: the bucket down to which `first` moves, if there are events before it. */
  earliest?: number;
  top?: number;
}

export interface Series {
  /** The values of the answer's fields. */
  group: Json[];
  /** One for each bucket. NaN is no value. */
  values: Float64Array;
}

export interface Answer {
  /** Each bucket's start, and then the last one's stop. */
  edges: Float64Array;
  /** What the series are grouped by. Without any, there is exactly one series. */
  fields: string[];
  series: Series[];
}

export async function evaluate(query: Query, request: MetricRequest): Promise<Answer> {
  const { metric, grid, top } = request;
  const reductions = leavesOf(metric);
  const fields = joinedFields(reductions);
  await check(query, reductions);
  const edges = await edgesOf(query, request);
  const buckets = edges.length - 1;

  const readers = new Map<Reduction, (key: string) => Float64Array>();
  const keys = new Set(fields.length ? [] : [""]);
  for (const reduction of reductions) {
    const { table, expired } = await reduce(query, reduction, grid, edges);
    // The horizon has moved on meanwhile, and the one bucket can move with it.
    if (expired && isWhole(grid) && (await edgesOf(query, request))[0] > edges[0]) return evaluate(query, request);
    const own = groupFields(reduction);
    const [toOwn, toJoined] = [rekeying(fields, own), rekeying(own, fields)];
    readers.set(reduction, (key) => table.values(toOwn(key)).fill(NaN, 0, expired));
    if (own.length === fields.length) for (const key of table.groups.keys()) keys.add(toJoined(key));
  }
  checkSize(Math.min(keys.size, top ?? Infinity), buckets);

  const valuesOf = (key: string) => calculate(metric, buckets, (leaf) => readers.get(leaf)?.(key) as Float64Array);
  const size = metric.kind === "reduction" && metric.reducer === "max" ? peak : mean;
  const ranked: { key: string; group: Json[]; size: number }[] = [];
  for (const key of keys) {
    ranked.push({ key, group: valuesOfKey(key), size: top ? size(valuesOf(key)) : 0 });
    if (query.isOverdue()) await query.pause();
  }
  ranked.sort((a, b) => b.size - a.size || compareGroups(a.group, b.group));
  const series: Series[] = [];
  for (const { key, group } of ranked.slice(0, top)) {
    query.memory.take(buckets * 8);
    series.push({ group, values: valuesOf(key) });
    if (query.isOverdue()) await query.pause();
  }
  return { edges, fields, series };
}

async function check(query: Query, reductions: Reduction[]): Promise<void> {
  if (reductions.length > LIMITS.reductions)
    throw new QueryError("query_too_large", "query too large", `a metric holds at most ${LIMITS.reductions} reducers`);
  for (const reduction of reductions) {
    if (needsOf(reduction).paths.length > LIMITS.fields)
      throw new QueryError("query_too_large", "query too large", `a reducer reads at most ${LIMITS.fields} fields`);
    await query.patterns.check(reduction.filters);
  }
}

async function edgesOf(query: Query, request: MetricRequest): Promise<Float64Array> {
  const { metric, grid, end, earliest } = request;
  const oldest = earliest === undefined ? Infinity : await oldestTime(query, metric);
  const reaches = earliest !== undefined && oldest < grid.edge(request.first);
  const first = reaches && !isWhole(grid) ? Math.max(earliest, grid.indexAt(oldest)) : request.first;
  const edges = [reaches && isWhole(grid) ? oldest : grid.edge(first)];
  for (let index = first + 1; index <= end; index++) {
    const edge = grid.edge(index);
    if (edge > edges[edges.length - 1]) edges.push(edge);
    if (index % 256 === 0) await query.pause();
  }
  if (isWhole(grid)) {
    // A bucket that starts before a horizon has no value, but this one is tied to no edge.
    const horizon = await horizonOf(query, metric);
    if (horizon > edges[0] && horizon < edges[1]) edges[0] = horizon;
  }
  return new Float64Array(edges);
}

async function oldestTime(query: Query, metric: Metric): Promise<number> {
  const summaries = await Promise.all(leavesOf(metric).map(({ type }) => summaryOf(query.engine.db, type)));
  return Math.min(...summaries.map(({ first }) => first?.getTime() ?? Infinity));
}

/** The time from which each of the metric's types still has all its events. */
async function horizonOf(query: Query, metric: Metric): Promise<number> {
  const types = new Set(leavesOf(metric).map(({ type }) => type));
  const sources = await Promise.all([...types].map((type) => Source.open(query, type)));
  return Math.max(...sources.map(({ horizon }) => horizon));
}

/** `expired` counts the buckets that start before the type's retention horizon. */
async function reduce(
  query: Query,
  reduction: Reduction,
  grid: Grid,
  edges: Float64Array,
): Promise<{ table: Table; expired: number }> {
  const started = performance.now();
  query.trace.begin(reduction.text);
  const source = await Source.open(query, reduction.type);
  const reducing = new Reducing(source, reduction, grid, edges);
  const range = { start: edges[lowerBound(edges, source.horizon)], stop: edges[edges.length - 1] };
  if (!(range.start < range.stop)) return { table: reducing.table, expired: edges.length };
  await reducing.cover(range);
  query.trace.end(range);
  query.engine.onReduced?.(reduction.text, performance.now() - started);
  // The horizon moves before events are deleted, so reading it last finds every bucket that lost some meanwhile.
  return { table: reducing.table, expired: lowerBound(edges, await source.latestHorizon()) };
}

function checkSize(groups: number, buckets: number): void {
  if (groups > LIMITS.groups)
    throw new QueryError(
      "too_many_groups",
      "too many groups",
      `there are ${groups}, and a reply holds ${LIMITS.groups}; add top=N or a filter`,
    );
  if (groups * buckets > LIMITS.rows) {
    const message = `${groups} groups in ${buckets} buckets pass ${LIMITS.rows} rows; add top=N or use a longer step`;
    throw new QueryError("too_many_groups", "too many groups", message);
  }
}

function mean(values: Float64Array): number {
  let [sum, count] = [0, 0];
  for (let index = 0; index < values.length; index++) {
    if (!Number.isFinite(values[index])) continue;
    sum += values[index];
    count++;
  }
  return count ? sum / count : -Infinity;
}

function peak(values: Float64Array): number {
  return values.reduce((most, value) => (value > most && value < Infinity ? value : most), -Infinity);
}
