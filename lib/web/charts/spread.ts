// The counts behind a histogram or a heat map: a series for each bin of values.
import { binEnd } from "../../query/language/bins.js";
import { pathsIn, type ReducerName, type Reduction, reductionText } from "../expression/language.js";
import type { Band } from "../expression/rewrite.js";
import { amountText } from "../numbers.js";
import { colourAt } from "./colours.js";
import { type Ask, type Series, timesIn, totalIn } from "./frame.js";

const MOST_EVEN_BINS = 40;
/** Where the values reach this many times further than their mean, even bins would put nearly all in the first. */
const LONG_TAIL = 15;

export const bandText = ({ from, below }: Band, unit?: string): string =>
  below === Infinity ? `≥ ${amountText(from, unit)}` : `${amountText(from, unit)} – ${amountText(below, unit)}`;

/** Undefined for bins that widen as 1, 2, 5, 10. */
function widthFor(least: number, mean: number, most: number): number | undefined {
  if (least >= 0 && most - least > LONG_TAIL * (mean - least)) return undefined;
  const even = (most - least) / MOST_EVEN_BINS || 1;
  const power = Math.floor(Math.log10(even));
  const round = [1, 2, 5, 10].map((digit) => Number(`${digit}e${power}`)).find((width) => width >= even) ?? even;
  return [least, most].every(Number.isInteger) && most - least > 1 ? Math.max(round, 1) : round;
}

/** With the empty bins between them. Towards 0, widening bins have no end, so those are left out. */
function withGaps(edges: number[], width?: number): number[] {
  return edges.flatMap((edge, index) => {
    const run = [edge];
    const isEndless = width === undefined && edge <= 0;
    for (
      let next = binEnd(edge, width);
      !isEndless && next < edges[index + 1] && run.length < 1000;
      next = binEnd(next, width)
    )
      run.push(next);
    return run;
  });
}

export const measuredIn = (reductions: Reduction[]): Reduction | undefined =>
  reductions.find(({ value }) => pathsIn(value).length > 0);

export async function loadSpread(reductions: Reduction[], step: string, unit: string | undefined, ask: Ask) {
  const source = measuredIn(reductions);
  if (!source) throw new Error("This view shows how a number is spread, so choose a field that holds numbers.");
  const summary = (reducer: ReducerName) => ask(reductionText({ ...source, reducer, by: [] }));
  const summaries = await Promise.all([summary("min"), summary("avg"), summary("max")]);
  const [least, mean, most] = summaries.map((answer) => totalIn(answer) ?? 0);
  const width = widthFor(least, mean, most);
  const by = [{ kind: "bin" as const, value: source.value, width }];
  const answer = await ask(reductionText({ ...source, reducer: "count", by }), { step });

  const times = timesIn([answer]);
  const bins = new Map([...answer.series.values()].map(({ group = {}, at }) => [Object.values(group)[0], at]));
  const edges = [...bins.keys()].filter((edge) => typeof edge === "number").sort((a, b) => a - b);
  const series = withGaps(edges, width).map((from): Series => {
    const band = { from, below: binEnd(from, width) };
    const label = band.below === Number.MIN_VALUE ? amountText(0, unit) : bandText(band, unit);
    const values = times.map((time) => bins.get(from)?.get(time) ?? 0);
    return { key: String(from), label, colour: colourAt(0), metric: 0, band, values };
  });
  return { times, series, notices: [summaries[0].notice] };
}
