import type { Json } from "../../json/value.js";
import { metricText } from "../language/print.js";
import type { Metric } from "../language/syntax.js";
import { LIMITS } from "../limits.js";
import type { Query } from "../query.js";
import { evenGrid, wholeGrid } from "../time/grid.js";
import { check } from "./evaluate.js";
import { Evaluation } from "./evaluation.js";

/** A window up to this long is quicker to reduce from columns than to put together from cached results. */
const SHORT_WINDOW_MS = 15 * 60_000;

export interface WindowSeries {
  group: Json[];
  values: Float64Array;
  /** 1 for each window in which the group had an event. */
  present: Uint8Array;
}

/** A metric over `count` windows back to back, each as if asked alone. `remembered` groups are there in any case. */
export async function evaluateWindows(
  query: Query,
  metric: Metric,
  { start, width, count }: { start: number; width: number; count: number },
  remembered: Json[][],
): Promise<{ fields: string[]; series: WindowSeries[] }> {
  query.describe("alert", () => metricText(metric));
  await check(query, { metric });
  const buckets = Array.from({ length: count }, (_, at) => ({
    start: start + at * width,
    stop: start + (at + 1) * width,
  }));
  const evaluation = await Evaluation.of(query, {
    metric,
    buckets,
    // One window's cached results serve the next, which starts a little later.
    grid: count === 1 ? wholeGrid(buckets[0]) : evenGrid(width, start),
    uncached: count > 1 || width <= SHORT_WINDOW_MS,
    isolatesBuckets: true,
    maxGroups: LIMITS.windowGroups,
  });
  const { groups } = evaluation;
  for (const group of remembered) groups.idOf(group);
  const series: WindowSeries[] = [];
  for (let id = 0; id < groups.size; id++) {
    query.memory.take(count * 9);
    series.push({ group: groups.valuesOf(id), values: evaluation.valuesOf(id), present: evaluation.presenceOf(id) });
    if (query.isOverdue()) await query.pause();
  }
  return { fields: [...groups.fields], series };
}
