import type { Caller } from "../http/caller.js";
import { stringifyJson } from "../json/json.js";
import { parseMetric } from "../query/language/parse.js";
import { reductionsOf } from "../query/language/syntax.js";
import { type Answer, hasRunningTotal, type MetricRequest } from "../query/metrics/evaluate.js";
import { gridFor, indexFrom, wholeGrid } from "../query/time/grid.js";
import type { Step } from "../query/trace.js";
import type { Parameters } from "./parameters.js";

/** Checks in Cube's order. Without a `stop`, the range ends with the last bucket that has closed at `now`. */
export function metricRequest(
  given: Parameters,
  caller: Caller,
  limit: number,
  now = given.now,
): MetricRequest & { truncated: boolean } {
  const start = given.time("start") ?? 0;
  const isOpen = given.raw("start") === undefined;
  const stop = given.time("stop");
  const metric = parseMetric(given.expression());
  const step = given.step();
  for (const { type } of reductionsOf(metric)) caller.requireType(type);
  const common = { metric, zone: given.zone, top: given.top(), other: given.flag("other") };
  if (common.other && !common.top) throw given.invalid("other", "needs top");
  if (step === "all") {
    // As for events, the present millisecond counts.
    const range = { start, stop: stop ?? now + 1 };
    const end = range.start < range.stop || isOpen ? 1 : 0;
    const earliest = isOpen ? -1 : undefined;
    return { ...common, grid: wholeGrid(range), first: 0, end, earliest, truncated: false };
  }
  const grid = gridFor(step, given.zone, given.weekStart());
  const asked = grid.indexAt(start);
  const lowest = grid.indexAt(stop ?? now) - limit;
  const first = Math.max(asked, lowest);
  const end = stop === undefined ? grid.indexAt(now) : indexFrom(grid, stop);
  const earliest = isOpen && lowest < asked ? lowest : undefined;
  const origin = hasRunningTotal(metric)
    ? isOpen
      ? first
      : grid.indexAt(Math.min(given.time("total-start") ?? start, start))
    : undefined;
  return { ...common, grid, first, end, earliest, origin, truncated: first > asked };
}

/** Cube leaves `value` out of some empty buckets and sends null in others, and its clients may tell them apart. */
function omitsEmpty({ metric, grid }: MetricRequest): boolean {
  if (metric.kind !== "reduction" || ["sum", "count", "distinct", "increase"].includes(metric.reducer)) return false;
  return !["min", "max"].includes(metric.reducer) || grid.width < 36e5;
}

/** The rows as JSON, in time order. They are put together as text because there can be millions. */
export function* metricRows(
  request: MetricRequest,
  { edges, fields, series }: Answer,
  id?: unknown,
): Generator<string> {
  const empty = omitsEmpty(request) ? "" : ',"value":null';
  const echo = id === undefined ? "" : `,"id":${stringifyJson(id)}`;
  const ends = series.map(({ group, other }) => {
    if (other) return `,"other":true${echo}}`;
    const members = fields.map((field, index) => `${JSON.stringify(field)}:${stringifyJson(group[index])}`);
    return `${fields.length ? `,"group":{${members.join()}}` : ""}${echo}}`;
  });
  for (let bucket = 0; series.length && bucket < edges.length - 1; bucket++) {
    const time = `{"time":"${new Date(edges[bucket]).toISOString()}"`;
    for (let index = 0; index < series.length; index++) {
      const value = series[index].values[bucket];
      yield time + (Number.isNaN(value) ? empty : `,"value":${Number.isFinite(value) ? value : null}`) + ends[index];
    }
  }
}

export function explanation(steps: readonly Step[]): object[] {
  return steps.map(({ expression, source, start, stop, ms }) => ({
    expression,
    source,
    start: new Date(start),
    stop: new Date(stop),
    ms: Math.round(ms * 100) / 100,
  }));
}
