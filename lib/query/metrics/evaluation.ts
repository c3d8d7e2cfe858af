// One pass over the events of a metric, after which it can be worked out for any group and bucket.
import type { Json } from "../../json/value.js";
import { calculate } from "../arithmetic.js";
import { leavesOf, type Metric, type Reduction, reductionsOf, type Transform, termsOf } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { earlier, runsOf } from "../time/buckets.js";
import { type Grid, isWhole } from "../time/grid.js";
import type { Range } from "../time/ranges.js";
import type { Zone } from "../time/zone.js";
import { compareGroups, Groups, groupFields, joinedFields } from "./groups.js";
import { reachFor } from "./increase.js";
import type { Partition } from "./keys.js";
import { reduce } from "./reduce.js";
import { REDUCERS, roundingError } from "./reducers.js";
import { type Points, Table } from "./table.js";

const POINTS_AT_ONCE = 2 ** 13;

export interface Pass {
  metric: Metric;
  grid: Grid;
  zone?: Zone;
  buckets: Range[];
  /** Leaves the cached results alone. */
  uncached?: boolean;
  /** Each bucket stands alone, so a running total is its own value. */
  isolatesBuckets?: boolean;
  maxGroups?: number;
  partition?: Partition;
  /** Only these groups are reduced, and with `other` all the rest as one. */
  only?: Json[][];
  other?: boolean;
}

export interface Ranked {
  group: Json[];
  size: number;
}

type Reader = (points: Points) => Float64Array;

export const largestFirst = (a: Ranked, b: Ranked): number => b.size - a.size || compareGroups(a.group, b.group);

export class Evaluation {
  /** By all the metric's fields. */
  readonly groups: Groups;
  readonly reduced: { reduction: Reduction; table: Table; groups: Groups; source: Source; buckets: Range[] }[] = [];
  private read!: Reader;

  private constructor(
    private readonly query: Query,
    private readonly pass: Pass,
  ) {
    this.groups = new Groups(joinedFields(reductionsOf(pass.metric)), query.memory);
    this.restrict(this.groups);
  }

  static async of(query: Query, pass: Pass): Promise<Evaluation> {
    const evaluation = new Evaluation(query, pass);
    evaluation.read = await evaluation.readerFor(pass.metric, pass.buckets);
    // A horizon moves before events are deleted, so reading it last finds every bucket that lost some meanwhile.
    await Promise.all(
      [...new Set(evaluation.reduced.map(({ source }) => source))].map((source) => source.latestHorizon()),
    );
    for (const { table, source, buckets } of evaluation.reduced)
      for (let at = 0; at < buckets.length; at++) table.expired[at] = +(buckets[at].start < source.horizon);
    return evaluation;
  }

  /** A group's value in every bucket. The group -1 has no events. */
  valuesOf(id: number): Float64Array {
    const { length } = this.pass.buckets;
    return this.read({ groups: new Int32Array(length).fill(id), buckets: new Int32Array(length).map((_, at) => at) });
  }

  /** 1 for each bucket in which the group has a row. Without fields it is always there. */
  presenceOf(id: number): Uint8Array {
    const { length } = this.pass.buckets;
    const present = new Uint8Array(length).fill(+(this.groups.fields.length === 0));
    const buckets = new Int32Array(length);
    for (const { table, groups } of this.reduced)
      if (groups === this.groups)
        for (const bucket of buckets.subarray(0, table.listBuckets(id, buckets, 0))) present[bucket] = 1;
    return present;
  }

  /** A group's size is its mean over the buckets that have a value or, for one `max`, its peak. */
  async largest(count: number): Promise<Ranked[]> {
    const { metric } = this.pass;
    const byPeak = metric.kind === "reduction" && metric.reducer === "max";
    // Where a bucket without events is worth the same to every group, only the others need to be worked out.
    const isSparse =
      termsOf(metric).every(({ kind }) => kind !== "cumulative") &&
      this.reduced.every(({ groups }) => groups === this.groups || groups.fields.length === 0);
    const usual = isSparse ? this.valuesOf(-1) : new Float64Array(this.pass.buckets.length).fill(NaN);
    let ranked: Ranked[] = [];
    let least: Ranked | undefined;
    for (let next = 0; next < this.groups.size; ) {
      const points = this.pointsFrom(next, isSparse);
      const sizes = sizesOf(points, this.read(points), usual, byPeak);
      for (let at = reaching(sizes, 0, least?.size); at < sizes.length; at = reaching(sizes, at + 1, least?.size)) {
        const candidate = { group: this.groups.valuesOf(next + at), size: sizes[at] };
        if ((least && largestFirst(candidate, least) > 0) || ranked.push(candidate) < 2 * count) continue;
        ranked = ranked.sort(largestFirst).slice(0, count);
        least = ranked[count - 1];
      }
      next += sizes.length;
      await this.query.pause();
    }
    return ranked.sort(largestFirst).slice(0, count);
  }

  /** The points of some groups, from this one on. */
  private pointsFrom(first: number, isSparse: boolean): Points {
    const tables = this.reduced.filter(({ groups }) => groups === this.groups).map(({ table }) => table);
    const { length } = this.pass.buckets;
    const { size } = this.groups;
    if (length === 1) {
      const groups = new Int32Array(Math.min(POINTS_AT_ONCE, size - first));
      for (let at = 0; at < groups.length; at++) groups[at] = first + at;
      return { groups, buckets: new Int32Array(groups.length) };
    }
    const [groups, buckets] = [0, 0].map(() => new Int32Array(POINTS_AT_ONCE + length * tables.length));
    const listedFor = new Int32Array(length).fill(-1);
    let end = 0;
    for (let group = first; group < size && end < POINTS_AT_ONCE; group++) {
      const start = end;
      if (!isSparse) for (let bucket = 0; bucket < length; bucket++) buckets[end++] = bucket;
      else for (const table of tables) end = table.listBuckets(group, buckets, end);
      if (isSparse && tables.length > 1) {
        const listed = end;
        end = start;
        for (let at = start; at < listed; at++) {
          if (listedFor[buckets[at]] !== group) buckets[end++] = buckets[at];
          listedFor[buckets[at]] = group;
        }
        if (end - start > 1) buckets.subarray(start, end).sort();
      }
      for (let at = start; at < end; at++) groups[at] = group;
    }
    return { groups: groups.subarray(0, end), buckets: buckets.subarray(0, end) };
  }

  private async readerFor(metric: Metric, buckets: Range[]): Promise<Reader> {
    const readers = new Map<Reduction | Transform, Reader>();
    for (const leaf of leavesOf(metric))
      readers.set(leaf, await (leaf.kind === "reduction" ? this.reduce(leaf, buckets) : this.transform(leaf, buckets)));
    return (points) => calculate(metric, points.groups.length, (leaf) => (readers.get(leaf) as Reader)(points));
  }

  private async transform(transform: Transform, buckets: Range[]): Promise<Reader> {
    const { grid, zone } = this.pass;
    if (transform.kind === "offset") return this.readerFor(transform.operand, earlier(buckets, transform, grid, zone));
    const read = await this.readerFor(transform.operand, buckets);
    if (transform.kind === "cumulative")
      return this.pass.isolatesBuckets ? read : (points) => accumulate(points, read(points));
    const { now } = this.query;
    const seconds = buckets.map(({ start, stop }) => ((start < now && now < stop ? now : stop) - start) / 1000);
    return (points) => read(points).map((value, at) => value / seconds[points.buckets[at]]);
  }

  private async reduce(reduction: Reduction, buckets: Range[]): Promise<Reader> {
    const { query, pass } = this;
    const { grid, partition, maxGroups = Infinity } = pass;
    const started = performance.now();
    const source = await Source.open(query, reduction.type);
    const fields = groupFields(reduction);
    const hasAll = fields.length === this.groups.fields.length;
    const groups = hasAll ? this.groups : this.restrict(new Groups(fields, query.memory));
    const table = new Table(REDUCERS[reduction.reducer], buckets.length, query.memory);
    for (const [firstBucket, edges] of runsOf(buckets, ({ start }) => start >= source.horizon)) {
      const range = { start: edges[0], stop: edges[edges.length - 1] };
      const isOnGrid = buckets === pass.buckets || isWhole(grid) || liesOn(grid, edges);
      query.trace.begin(reduction.text);
      await reduce(source, {
        ...{ reduction, table, groups, edges, firstBucket },
        ...(hasAll ? { partition, maxGroups } : { maxGroups: Infinity }),
        grid: isOnGrid && !pass.uncached ? grid : undefined,
        reach: reachFor(isWhole(grid) ? range.stop - range.start : grid.width),
      });
      query.trace.end(range);
    }
    table.finish();
    if (query.question) query.engine.onReduced?.(reduction.text, performance.now() - started);
    this.reduced.push({ reduction, table, groups, source, buckets });
    if (hasAll) return (points) => table.read(points);
    if (fields.length === 0) return (points) => table.read(points, () => 0);
    groups.close({ keepsRest: false });
    return (points) => table.read(points, (id) => groups.idOf(this.among(groups, this.groups.valuesOf(id))));
  }

  /** Of the values of all the metric's fields, those that these groups have. */
  private among({ fields }: Groups, values: Json[]): Json[] {
    return fields.map((field) => values[this.groups.fields.indexOf(field)]);
  }

  private restrict(groups: Groups): Groups {
    const { only, other = false } = this.pass;
    if (!only || groups.fields.length === 0) return groups;
    for (const values of only) groups.idOf(this.among(groups, values));
    groups.close({ keepsRest: other });
    return groups;
  }
}

function reaching(sizes: Float64Array, from: number, least = -Infinity): number {
  let at = from;
  while (at < sizes.length && sizes[at] < least) at++;
  return at;
}

function liesOn(grid: Grid, edges: Float64Array): boolean {
  const first = grid.indexAt(edges[0]);
  return edges.every((edge, at) => grid.edge(first + at) === edge);
}

/** Turns values into running totals. A bucket without a value adds nothing, and has none itself before the first. */
function accumulate({ groups }: Points, values: Float64Array): Float64Array {
  for (let at = 0, sum = NaN, error = 0; at < values.length; at++) {
    if (at > 0 && groups[at] !== groups[at - 1]) [sum, error] = [NaN, 0];
    if (Number.isFinite(values[at])) {
      error += roundingError(sum || 0, values[at]);
      sum = (sum || 0) + values[at];
    }
    values[at] = sum + error;
  }
  return values;
}

/** The size of each group among the points. In the buckets without a point it has the usual value. */
function sizesOf(
  { groups, buckets }: Points,
  values: Float64Array,
  usual: Float64Array,
  byPeak: boolean,
): Float64Array {
  if (usual.length === 1) {
    for (let at = 0; at < values.length; at++) if (!Number.isFinite(values[at])) values[at] = -Infinity;
    return values;
  }
  const finite = usual.filter(Number.isFinite);
  const usualSum = finite.reduce((sum, value) => sum + value, 0);
  const sizes = new Float64Array(groups[groups.length - 1] - groups[0] + 1).fill(-Infinity);
  for (let at = 0; at < groups.length; ) {
    const group = groups[at];
    let sum = 0;
    let replaced = 0;
    let count = finite.length;
    let peak = -Infinity;
    for (; at < groups.length && groups[at] === group; at++) {
      if (Number.isFinite(usual[buckets[at]])) {
        replaced += usual[buckets[at]];
        count--;
      }
      if (!Number.isFinite(values[at])) continue;
      sum += values[at];
      count++;
      if (values[at] > peak) peak = values[at];
    }
    if (count) sizes[group - groups[0]] = byPeak ? peak : (sum + (usualSum - replaced)) / count;
  }
  return sizes;
}
