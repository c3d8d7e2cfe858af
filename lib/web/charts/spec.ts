import type { Band, Group } from "../expression/rewrite.js";
import type { Span } from "../time/range.js";

export const VIEWS = {
  line: "Lines",
  bars: "Bars",
  number: "Number",
  table: "Table",
  histogram: "Histogram",
  heatmap: "Heat map",
};
export const DEFAULT_TOP = 10;
export const MOST_METRICS = 8;

export interface NamedMetric {
  expression: string;
  label?: string;
}

export interface ChartSpec extends NamedMetric {
  more?: NamedMetric[];
  view: keyof typeof VIEWS;
  /** Without it, the step follows the range. */
  step?: string;
  top?: number;
  unit?: string;
  /** How much earlier the period lies that is shown beside the range. */
  compare?: string;
}

/** What a click or a drag on a chart means: a span of time, in one group or band of values, or in all. */
export interface Selection extends Span {
  group?: Group;
  /** In the groups past the top. */
  other?: boolean;
  band?: Band;
  /** Which of the chart's metrics. */
  metric?: number;
}

export const metricsOf = ({ expression, label, more = [] }: ChartSpec): NamedMetric[] => [
  { expression, label },
  ...more,
];

export const withMetrics = (spec: ChartSpec, [{ expression, label }, ...more]: NamedMetric[]): ChartSpec => ({
  ...spec,
  expression,
  label,
  more: more.length ? more : undefined,
});

export const withExpressions = (spec: ChartSpec, change: (expression: string) => string): ChartSpec =>
  withMetrics(
    spec,
    metricsOf(spec).map((metric) => ({ ...metric, expression: change(metric.expression) })),
  );

/** Of the whole range, in one bucket. */
export const showsTotals = ({ view }: ChartSpec): boolean => ["number", "table", "histogram"].includes(view);

/** Counts of events by the value that the first reducer reads. */
export const showsSpread = ({ view }: ChartSpec): boolean => view === "histogram" || view === "heatmap";
