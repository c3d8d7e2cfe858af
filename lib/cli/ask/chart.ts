import type { MetricRow } from "../../client/query.js";
import { counted } from "../admin.js";
import { jsonLine } from "../output.js";
import { printTable } from "../table.js";
import { cellText } from "./formats.js";

type Value = number | null;

const BARS = "▁▂▃▄▅▆▇█";
const NARROWEST = 12;
const MOST_LISTED = 24;
const precise = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });
const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

/** A line for each group, with figures and a sparkline, or its one value. A short ungrouped series is also listed. */
export function printChart(rows: readonly MetricRow[]): void {
  const names = Object.keys(rows[0].group ?? {}).map((field) => field.toUpperCase());
  const series = new Map<string, { labels: string[]; values: Value[] }>();
  for (const { group = {}, value, other } of rows) {
    const key = jsonLine(group);
    if (!series.get(key)?.values.push(value))
      series.set(key, {
        labels: other ? names.map(() => "(other)") : Object.values(group).map(cellText),
        values: [value],
      });
  }
  const buckets = rows.length / series.size;
  if (buckets === 1) {
    const lines = [...series.values()].map(({ labels, values }) => [
      rows[0].time.toJSON(),
      ...labels,
      figure(values[0]),
    ]);
    printTable([["TIME", ...names, "VALUE"], ...lines]);
    return;
  }
  if (!names.length && buckets <= MOST_LISTED) {
    printTable([["TIME", "VALUE"], ...rows.map(({ time, value }) => [time.toJSON(), figure(value)])]);
    console.log();
  }

  const head = [...names, "MIN", "MEAN", "MAX", "LAST"];
  const lines = [...series.values()].map(({ labels, values }) => [...labels, ...summaryOf(values).map(figure)]);
  const used = head.reduce(
    (sum, name, at) => sum + 2 + Math.max(name.length, ...lines.map((line) => line[at].length)),
    0,
  );
  const width = Math.max((process.stdout.columns || 80) - used - 1, NARROWEST);
  const sparks = [...series.values()].map(({ values }) => peaksOf(values, width));
  const [low, , high] = summaryOf(sparks.flat());
  printTable([head, ...lines.map((line, at) => [...line, sparkline(sparks[at], Math.min(low ?? 0, 0), high ?? 0)])]);
  console.log(`\n${counted(buckets, "bucket")}, from ${rows[0].time.toJSON()} to ${rows.at(-1)?.time.toJSON()}`);
}

const figure = (value: Value): string =>
  value === null ? "-" : (Math.abs(value) < 1000 ? precise : whole).format(value);

/** The least, the mean, the greatest and the last. */
function summaryOf(values: readonly Value[]): Value[] {
  const known = values.filter((value) => value !== null);
  if (!known.length) return [null, null, null, null];
  const mean = known.reduce((sum, value) => sum + value / known.length, 0);
  return [known.reduce((a, b) => Math.min(a, b)), mean, known.reduce((a, b) => Math.max(a, b)), values.at(-1) ?? null];
}

/** Where buckets must share a character, the greatest stands for them, so that a spike shows. */
function peaksOf(values: readonly Value[], width: number): Value[] {
  const count = Math.min(values.length, width);
  const edge = (at: number): number => Math.floor((at * values.length) / count);
  return Array.from({ length: count }, (_, at) => summaryOf(values.slice(edge(at), edge(at + 1)))[2]);
}

function sparkline(values: readonly Value[], low: number, high: number): string {
  const barOf = (value: number): string => BARS[Math.round(((value - low) / (high - low)) * (BARS.length - 1)) || 0];
  return values.map((value) => (value === null ? " " : barOf(value))).join("");
}
