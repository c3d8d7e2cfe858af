import { stringifyJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { calculate } from "../../query/arithmetic.js";
import type { Metric } from "../../query/language/syntax.js";
import { evaluate } from "../../query/metrics/evaluate.js";
import { REDUCERS } from "../../query/metrics/reducers.js";
import type { Query } from "../../query/query.js";
import { wholeGrid } from "../../query/time/grid.js";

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
  const [empty] = calculate(metric, 1, ({ reducer }) => Float64Array.of(REDUCERS[reducer].empty));
  const all = new Map<string, WindowSeries>();
  const seriesOf = (group: Json[]): WindowSeries => {
    const key = stringifyJson(group);
    if (!all.has(key))
      all.set(key, { group, values: new Float64Array(count).fill(empty), present: new Uint8Array(count) });
    return all.get(key) as WindowSeries;
  };
  remembered.forEach(seriesOf);
  let fields: string[] = [];
  for (let index = 0; index < count; index++) {
    const grid = wholeGrid({ start: start + index * width, stop: start + (index + 1) * width });
    const answer = await evaluate(query, { metric, grid, first: 0, end: 1 });
    fields = answer.fields;
    for (const { group, values } of answer.series) {
      seriesOf(group).values[index] = values[0];
      seriesOf(group).present[index] = 1;
    }
  }
  return { fields, series: [...all.values()] };
}
