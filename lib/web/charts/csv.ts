import { csvRow } from "../../json/csv.js";
import type { Json } from "../api/json.js";
import { download } from "../download.js";
import type { Series } from "./frame.js";
import { type ChartData, labelsOf } from "./load.js";
import { showsSpread, showsTotals } from "./spec.js";
import { ranked } from "./total-views.js";

type Column = [name: string, cell: (series: Series, bucket: number) => Json | undefined];

function columnsOf({ spec, frame: { times, series } }: ChartData): Column[] {
  const labels = labelsOf(spec);
  const fields = new Set(series.flatMap(({ group = {} }) => Object.keys(group)));
  const spread = showsSpread(spec);
  const columns: (Column | false)[] = [
    !showsTotals(spec) && ["time", (_, bucket) => new Date(times[bucket]).toISOString()],
    !spread && labels.length > 1 && ["metric", ({ metric }) => labels[metric]],
    ...[...fields].map((field): Column => [field, ({ group }) => group?.[field]]),
    series.some(({ other }) => other) && ["other", ({ other }) => other],
    spread && ["from", ({ band }) => band?.from],
    spread && ["below", ({ band }) => band?.below],
    [spread ? "events" : "value", ({ values }, bucket) => values[bucket]],
    series.some(({ earlier }) => earlier) && ["earlier", ({ earlier }, bucket) => earlier?.[bucket]],
  ];
  return columns.filter((column) => column !== false);
}

/** Saves what the chart shows. */
export function downloadCsv(name: string, data: ChartData): void {
  const { spec, frame } = data;
  const columns = columnsOf(data);
  const series = showsTotals(spec) && !showsSpread(spec) ? ranked(frame) : frame.series;
  const rows = frame.times.flatMap((_, bucket) => series.map((one) => columns.map(([, cell]) => cell(one, bucket))));
  download(name, "csv", [columns.map(([title]) => title), ...rows].map((row) => `${csvRow(row)}\r\n`).join(""));
}
