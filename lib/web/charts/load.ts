import { spanFor } from "../api/catalog.js";
import { type Loaded, useLoad } from "../api/use-load.js";
import { attempt, type Metric, parseMetric, reductionsOf, reductionText } from "../expression/language.js";
import { isAdditive, limitedTo } from "../expression/rewrite.js";
import { counted } from "../numbers.js";
import { isLive, type Span, stepFor } from "../time/range.js";
import { stepAfter, zoneName } from "../time/zone.js";
import { colourAt, coloursOf, OTHER_COLOUR } from "./colours.js";
import { type Answer, type Ask, askerFor, type Frame, groupText, type Series, timesIn, totalIn } from "./frame.js";
import { type ChartSpec, DEFAULT_TOP, metricsOf, showsSpread, showsTotals } from "./spec.js";
import { loadSpread } from "./spread.js";

export interface ChartData {
  spec: ChartSpec;
  range: string;
  span: Span;
  step: string;
  frame: Frame;
  /** Whether the series add up to something. */
  stacks: boolean;
  notices: string[];
}

type Columns = Pick<Frame, "times" | "series"> & { notices: (string | undefined)[] };

const REFRESH_MS = 5000;
const MOST_GROUPS = 1000;
const BUCKETS = { line: 300, bars: 100, heatmap: 100, barsSideBySide: 25 };

/** Each refresh asks for the whole range, since events may land anywhere in it. The evaluator's caches make that cheap. */
export function useChartData(spec: ChartSpec, range: string, live = true): Loaded<ChartData> {
  const { view, step, top, unit, compare } = spec;
  return useLoad(
    (signal) => load(spec, range, signal),
    [JSON.stringify(metricsOf(spec)), view, step, top, unit, compare, range, zoneName()],
    live && isLive(range) ? REFRESH_MS : undefined,
  );
}

function parsed(expression: string): Metric {
  const { tree, mistake } = attempt(parseMetric, expression);
  if (!tree) throw new Error(`Invalid expression: ${mistake?.message}`);
  return tree;
}

async function load(spec: ChartSpec, range: string, signal: AbortSignal): Promise<ChartData> {
  const trees = metricsOf(spec).map(({ expression }) => parsed(expression));
  const reductions = trees.flatMap(reductionsOf);
  const span = await spanFor(
    range,
    reductions.map(({ type }) => type),
  );
  const stacks = trees.length === 1 && isAdditive(trees[0]);
  const isCrowded = !stacks && (trees.length > 1 || reductions.some(({ by }) => by.length));
  const shape = spec.view === "bars" && isCrowded ? "barsSideBySide" : (spec.view as keyof typeof BUCKETS);
  const step = showsTotals(spec) ? "all" : stepFor(span, BUCKETS[shape], spec.step);
  const ask = askerFor(span, signal);
  const { times, series, notices }: Columns = showsSpread(spec)
    ? await loadSpread(reductions, step, spec.unit, ask)
    : await loadMetrics(spec, trees, step, ask);
  const stop = step === "all" || !times.length ? span.stop : stepAfter(times[times.length - 1], step);
  const distinct = [...new Set(notices)].filter((notice) => notice !== undefined);
  return { spec, range, span, step, frame: { times, stop, series }, stacks, notices: distinct };
}

/** Metrics that differ only in their reducers go by those. */
export function labelsOf(spec: ChartSpec): string[] {
  const metrics = metricsOf(spec);
  const reductions = metrics.flatMap(({ expression }) => {
    const { tree } = attempt(parseMetric, expression);
    return tree?.kind === "reduction" ? tree : [];
  });
  const sources = new Set(reductions.map((one) => reductionText({ ...one, reducer: "sum" })));
  const areAlike = metrics.length > 1 && reductions.length === metrics.length && sources.size === 1;
  return metrics.map(({ expression, label }, index) => {
    if (label || !areAlike) return label || expression;
    const { reducer, rank } = reductions[index];
    return reducer === "percentile" ? `p${rank}` : reducer;
  });
}

async function askAbout(expression: string, tree: Metric, spec: ChartSpec, step: string, ask: Ask) {
  const reductions = reductionsOf(tree);
  const widths = new Set(reductions.flatMap(({ by }) => (by.length ? JSON.stringify(by) : [])));
  // The evaluator can sum up the rest only where all groupings are the same.
  const main = await ask(expression, { step, top: spec.top ?? DEFAULT_TOP, other: widths.size === 1 ? 1 : undefined });
  const groups = [...main.series.values()].flatMap(({ group }) => (group ? [group] : []));
  const askForGroups = (text: string, more?: { step: string }): Promise<Answer> =>
    ask(groups.length ? limitedTo(text, groups) : text, { ...more, top: MOST_GROUPS });
  // Of a ratio, that is the denominator.
  const widest = reductions.toSorted((a, b) => a.by.length - b.by.length).at(-1);
  const [earlier, counts] = await Promise.all([
    spec.compare ? askForGroups(`offset(${expression}, ${spec.compare})`, { step }) : undefined,
    widest && groups.length && !isAdditive(tree)
      ? askForGroups(reductionText({ ...widest, reducer: "count" }))
      : undefined,
  ]);
  return { main, earlier, counts, omitted: groups.length && main.groups - groups.length };
}

async function loadMetrics(spec: ChartSpec, trees: Metric[], step: string, ask: Ask): Promise<Columns> {
  const labels = labelsOf(spec);
  const answers = await Promise.all(
    metricsOf(spec).map(({ expression }, index) => askAbout(expression, trees[index], spec, step, ask)),
  );
  const times = timesIn(answers.map(({ main }) => main));
  const valuesIn = (at?: Map<number, number | null>) => at && times.map((time) => at.get(time) ?? null);

  const series = answers.flatMap(({ main, earlier, counts, omitted }, metric) => {
    const own = [...main.series].map(([key, { group, other, at }]): Series => {
      const name = other ? `Other (${counted(omitted, "group")})` : group && groupText(group);
      return {
        key: `${metric} ${key}`,
        label: name && trees.length > 1 ? `${labels[metric]} · ${name}` : (name ?? labels[metric]),
        colour: other ? OTHER_COLOUR : colourAt(metric),
        metric,
        group,
        other,
        values: valuesIn(at) ?? [],
        earlier: valuesIn(earlier?.series.get(key)?.at),
        count: (counts && totalIn(counts, key)) ?? undefined,
      };
    });
    // By name, so that nothing moves when ranks change.
    return own.sort(
      (a, b) => Number(!a.group) - Number(!b.group) || a.label.localeCompare(b.label, "en", { numeric: true }),
    );
  });
  const grouped = series.flatMap((one) => (one.group ? { one, group: one.group, metric: one.metric } : []));
  for (const [index, colour] of coloursOf(grouped).entries()) grouped[index].one.colour = colour;

  const notices = answers.flatMap(({ main, omitted }) => [
    main.notice,
    omitted > 0 && !main.series.has("other") ? `${counted(omitted, "smaller group")} not shown` : undefined,
  ]);
  return { times, series, notices };
}
