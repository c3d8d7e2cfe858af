import { InputError } from "../../base/errors.js";
import type { Json } from "../../json/value.js";
import { summaryOf } from "../../mongo/type-report.js";
import { QueryError } from "../errors.js";
import { metricText } from "../language/print.js";
import { type Metric, type Reduction, reductionsOf, termsOf, uniquePaths } from "../language/syntax.js";
import { LIMITS } from "../limits.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { bucketsBetween } from "../time/buckets.js";
import { type Grid, isWhole, wholeGrid } from "../time/grid.js";
import { lowerBound } from "../time/ranges.js";
import type { Zone } from "../time/zone.js";
import { Evaluation, largestFirst, type Pass, type Ranked } from "./evaluation.js";
import { tooManyGroups } from "./fold.js";
import { compareGroups, groupFields, joinedFields } from "./groups.js";
import type { Partition } from "./keys.js";
import { needsOf } from "./samples.js";

/** With more groups than this, a sum is ranked in one bucket, and only the largest are then spread over time. */
const FEW_GROUPS = 2000;
const MAX_PARTITIONS = 256;

export interface MetricRequest {
  metric: Metric;
  grid: Grid;
  zone?: Zone;
  /** The numbers of the first bucket and of the one after the last. */
  first: number;
  end: number;
  /** Without a start: the bucket down to which `first` moves, if there are events before it. */
  earliest?: number;
  /** The bucket at which running totals start, if that is before `first`. */
  origin?: number;
  top?: number;
  other?: boolean;
}

export interface Series {
  /** The values of the answer's fields. */
  group: Json[];
  /** One for each bucket. NaN is no value. */
  values: Float64Array;
  /** It stands for all the groups that `top` left out, and has no `group`. */
  other?: boolean;
}

export interface Answer {
  /** Each bucket's start, and then the last one's stop. */
  edges: Float64Array;
  /** What the series are grouped by. Without any, there is exactly one series. */
  fields: string[];
  series: Series[];
  /** How many groups there are, with those that `top` left out. */
  groups: number;
  /** The reductions that met no row, or no value of a field that they group by. */
  vacant: Reduction[];
}

export async function evaluate(query: Query, request: MetricRequest): Promise<Answer> {
  const { metric, grid, zone, top, other } = request;
  const maxGroups = LIMITS.groups;
  query.describe("metric", () => metricText(metric));
  const fields = joinedFields(reductionsOf(metric));
  await check(query, request);
  const all = await edgesOf(query, request);
  const hidden = request.origin === undefined ? 0 : lowerBound(all, grid.edge(request.first));
  const edges = all.subarray(hidden);
  const pass: Pass = { metric, grid, zone, buckets: bucketsBetween(all) };

  const ranking =
    top && fields.length && pass.buckets.length ? await rank(query, pass, Math.min(top, maxGroups + 1)) : undefined;
  const only = ranking?.largest.map(({ group }) => group);
  const hasOther = Boolean(other && ranking && ranking.groups > ranking.largest.length);
  if (only && only.length > maxGroups) throw tooManyGroups(`a reply holds ${maxGroups}; lower top`);
  let evaluation = hasOther ? undefined : ranking?.evaluation;
  if (!evaluation) query.memory.giveBack();
  evaluation ??= await Evaluation.of(query, { ...pass, only, other: hasOther, maxGroups });
  // The horizon has moved on meanwhile, and the one bucket can move with it.
  if (isWhole(grid) && (await windowStart(query, metric, all)) > all[0]) return evaluate(query, request);

  const { groups, reduced } = evaluation;
  const shown = only ?? Array.from({ length: groups.size }, (_, id) => groups.valuesOf(id)).sort(compareGroups);
  if (shown.length * (edges.length - 1) > LIMITS.rows)
    throw tooManyGroups(
      `${shown.length} groups in ${edges.length - 1} buckets pass ${LIMITS.rows} rows; add top=N or use a longer step`,
    );
  const series: Series[] = [];
  for (const group of shown) {
    query.memory.take(edges.length * 8);
    series.push({ group, values: evaluation.valuesOf(groups.idOf(group)).slice(hidden) });
    if (query.isOverdue()) await query.pause();
  }
  if (hasOther) series.push({ group: [], values: evaluation.valuesOf(groups.size).slice(hidden), other: true });
  const hasNullKey = shown.length > 0 && fields.some((_, at) => shown.every((group) => group[at] === null));
  const vacant = reduced.filter(({ table }) => table.count === 1 || hasNullKey).map(({ reduction }) => reduction);
  return { edges, fields, series, groups: ranking?.groups ?? groups.size, vacant };
}

interface Ranking {
  largest: Ranked[];
  groups: number;
  /** If one pass could hold all the groups in all the buckets. */
  evaluation?: Evaluation;
}

/** Groups that don't fit in memory together are ranked a partition at a time. */
async function rank(query: Query, pass: Pass, top: number): Promise<Ranking> {
  const { metric, buckets } = pass;
  const collapses = metric.kind === "reduction" && /^(sum|count|max)$/.test(metric.reducer) && buckets.length > 1;
  const evaluation = await unlessCrowded(
    query,
    Evaluation.of(query, { ...pass, maxGroups: collapses ? FEW_GROUPS : undefined }),
  );
  if (evaluation) return { largest: await evaluation.largest(top), groups: evaluation.groups.size, evaluation };

  const horizon = await horizonOf(query, metric);
  const range = {
    start: (buckets.find(({ start }) => start >= horizon) ?? buckets[0]).start,
    stop: buckets[buckets.length - 1].stop,
  };
  const simplest = collapses ? { ...pass, grid: wholeGrid(range), buckets: [range] } : pass;
  // A function of its own, so that the arrays of one pass can be collected before the next.
  const rankPartition = async (partition?: Partition): Promise<Ranking> => {
    const share = await Evaluation.of(query, { ...simplest, partition });
    return { largest: await share.largest(top), groups: share.groups.size };
  };
  const inPartitions = async (count: number): Promise<Ranking> => {
    const ranking: Ranking = { largest: [], groups: 0 };
    for (let index = 0; index < count; index++) {
      const share = await rankPartition(count > 1 ? { index, count } : undefined);
      ranking.largest = [...ranking.largest, ...share.largest].sort(largestFirst).slice(0, top);
      ranking.groups += share.groups;
      query.memory.giveBack();
    }
    return ranking;
  };
  for (let count = collapses ? 1 : 4; count < MAX_PARTITIONS; count *= 4) {
    const ranking = await unlessCrowded(query, inPartitions(count));
    if (ranking) return ranking;
  }
  return inPartitions(MAX_PARTITIONS);
}

async function unlessCrowded<Result>(query: Query, work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof InputError) || !(error.code === "too_many_groups" || query.memory.wasRefused)) throw error;
    query.memory.giveBack();
    query.trace.steps.length = 0;
    return undefined;
  }
}

export async function check(query: Query, { metric, other }: Pick<MetricRequest, "metric" | "other">): Promise<void> {
  const reductions = reductionsOf(metric);
  const fields = joinedFields(reductions);
  if (reductions.length > LIMITS.reductions)
    throw new QueryError("query_too_large", "query too large", `a metric holds at most ${LIMITS.reductions} reducers`);
  for (const reduction of reductions) {
    if (uniquePaths(needsOf(reduction).map(([path]) => path)).length > LIMITS.fields)
      throw new QueryError("query_too_large", "query too large", `a reducer reads at most ${LIMITS.fields} fields`);
    if (other && ![0, fields.length].includes(groupFields(reduction).length))
      throw new QueryError(
        "invalid_parameter",
        "invalid other",
        "each reducer must be grouped by all the fields or by none",
      );
    await query.patterns.check(reduction.filters);
  }
}

async function edgesOf(query: Query, request: MetricRequest): Promise<Float64Array> {
  const { metric, grid, end, earliest, origin = request.first } = request;
  const oldest = earliest === undefined ? Infinity : await oldestTime(query, metric);
  const reaches = earliest !== undefined && oldest < grid.edge(origin);
  const first = reaches && !isWhole(grid) ? Math.max(earliest, grid.indexAt(oldest)) : origin;
  if (end - first > LIMITS.buckets)
    throw new QueryError(
      "too_many_buckets",
      "too many buckets",
      `the running total has ${end - first}, and at most ${LIMITS.buckets}`,
    );
  const edges = [reaches && isWhole(grid) ? oldest : grid.edge(first)];
  for (let index = first + 1; index <= end; index++) {
    const edge = grid.edge(index);
    if (edge > edges[edges.length - 1]) edges.push(edge);
    if (index % 256 === 0) await query.pause();
  }
  if (isWhole(grid)) edges[0] = await windowStart(query, metric, edges);
  return new Float64Array(edges);
}

/** A bucket that starts before a horizon has no value, but that of `step=all` is tied to no edge. */
async function windowStart(query: Query, metric: Metric, edges: ArrayLike<number>): Promise<number> {
  const horizon = await horizonOf(query, metric);
  return horizon > edges[0] && horizon < edges[1] ? horizon : edges[0];
}

const typesOf = (metric: Metric): string[] => [...new Set(reductionsOf(metric).map(({ type }) => type))];

async function oldestTime(query: Query, metric: Metric): Promise<number> {
  const summaries = await Promise.all(typesOf(metric).map((type) => summaryOf(query.engine.db, type)));
  return Math.min(...summaries.map(({ first }) => first?.getTime() ?? Infinity));
}

/** The time from which each of the metric's types still has all its events. */
async function horizonOf(query: Query, metric: Metric): Promise<number> {
  const sources = await Promise.all(typesOf(metric).map((type) => Source.open(query, type)));
  return Math.max(...sources.map(({ horizon }) => horizon));
}

export const hasRunningTotal = (metric: Metric): boolean => termsOf(metric).some(({ kind }) => kind === "cumulative");
