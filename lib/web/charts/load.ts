import { request } from "../api/request.js";
import { type Loaded, useLoad } from "../api/use-load.js";
import { attempt, type Metric, parseMetric, reductionsOf, termsOf } from "../expression/language.js";
import { isUtc } from "../place.js";
import { zoneName } from "../time/format.js";
import { isLive, lengthOf, spanOf, stepFor } from "../time/range.js";
import { type Frame, frameOf, joined, type Row } from "./frame.js";
import { type ChartSpec, DEFAULT_TOP, showsTotals } from "./spec.js";

export interface ChartData {
  spec: ChartSpec;
  frame: Frame;
  step: string;
  /** The range's end when it was last asked for, and when all of it was. */
  until: number;
  wholeUntil: number;
}

const REFRESH_MS = 5000;
/** A refresh asks again for buckets this recent. */
const LATE_MS = 30_000;
/** Events that come later than that show after this long. */
const WHOLE_EVERY_MS = 10 * 60_000;
/** Only the whole range tells whether another group has earned a place among the top. */
const RANK_EVERY_MS = 60_000;
const MOST_GROUPS = 1000;

export function useChartData(spec: ChartSpec, range: string, live = true): Loaded<ChartData> {
  return useLoad<ChartData>(
    (signal, previous) => load(spec, range, signal, previous),
    [spec.expression, spec.view, spec.step, spec.top, range, isUtc()],
    live && isLive(range) ? REFRESH_MS : undefined,
  );
}

async function load(spec: ChartSpec, range: string, signal: AbortSignal, previous?: ChartData): Promise<ChartData> {
  const { expression, view, top = DEFAULT_TOP } = spec;
  const { tree: metric, mistake } = attempt(parseMetric, expression);
  if (!metric) throw new Error(`Invalid expression: ${mistake?.message}`);
  const span = spanOf(range);
  const step = stepFor(range, view === "bars" ? 100 : 300, spec.step);
  const ask = async (query: Record<string, string | number | undefined>): Promise<Frame> => {
    const ends = { start: new Date(span.start).toJSON(), stop: new Date(span.stop).toJSON() };
    const whole = { expression, ...ends, step, top, tz: zoneName(), ...query };
    return frameOf(await request<Row[]>("metric", { query: whole, signal }), lengthOf(step), expression);
  };
  const data = { spec, step, until: span.stop, wholeUntil: span.stop };

  if (showsTotals(spec)) {
    const frame = await ask({ step: "all" });
    // A retention can make the bucket start later than the range.
    return { ...data, frame: { ...frame, stepMs: span.stop - (frame.times[0] ?? span.start) } };
  }
  const wholeEveryMs = previous?.frame.series.length === top ? RANK_EVERY_MS : WHOLE_EVERY_MS;
  if (previous?.frame.times.length && span.stop - previous.wholeUntil < wholeEveryMs) {
    const start = new Date(Math.max(previous.until - LATE_MS, span.start)).toJSON();
    // The top of the newest buckets need not be that of the range, so all of their groups are asked for.
    const newer = await ask({ start, top: MOST_GROUPS });
    const empty = emptyValue(metric);
    if (newer.times.length === 0 && empty !== undefined) newer.times = edgesUntil(previous, span.stop);
    if (continues(previous.frame, newer, top, empty))
      return {
        ...data,
        wholeUntil: previous.wholeUntil,
        frame: joined(previous.frame, newer, span.start, empty ?? null),
      };
  }
  return { ...data, frame: await ask({}) };
}

/** A grouped metric has no rows at all where it has no events, so their times come from the step. */
function edgesUntil({ frame: { times, stepMs }, until }: ChartData, stop: number): number[] {
  const edges = [times.findLast((time) => time <= until - LATE_MS) ?? times[0]];
  while (edges[edges.length - 1] + stepMs < stop) edges.push(edges[edges.length - 1] + stepMs);
  return edges;
}

/** Whether the newest buckets tell all that has changed. A new group doesn't count while the chart is full. */
function continues(older: Frame, newer: Frame, top: number, empty: number | null | undefined): boolean {
  const keys = new Set(older.series.map(({ key }) => key));
  const known = newer.series.filter(({ key }) => keys.has(key)).length;
  if (known < newer.series.length && keys.size < top) return false;
  return known === keys.size || (empty !== undefined && newer.series.length < MOST_GROUPS);
}

/** What a group without events is worth, unless that depends on the other groups. */
function emptyValue(metric: Metric): number | null | undefined {
  if (termsOf(metric).some(({ kind }) => kind !== "reduction")) return undefined;
  if (new Set(reductionsOf(metric).map(({ by }) => JSON.stringify(by))).size > 1) return undefined;
  const worth = (tree: Metric): number => {
    if (tree.kind === "reduction")
      return ["sum", "count", "distinct", "increase"].includes(tree.reducer) ? 0 : Number.NaN;
    if (tree.kind !== "binary") return tree.kind === "constant" ? tree.value : 0 - worth(tree.operand);
    const [left, right] = [worth(tree.left), worth(tree.right)];
    return { "+": left + right, "-": left - right, "*": left * right, "/": left / right }[tree.operator];
  };
  return Number.isFinite(worth(metric)) ? worth(metric) : null;
}
