import { parseJson } from "../../json/json.js";
import type { Evaluator } from "./evaluator.js";
import type { MetricOptions, MetricRow } from "./types.js";

export function toRow(line: string): MetricRow {
  const row = parseJson(line, Number.POSITIVE_INFINITY) as Pick<MetricRow, "group"> & {
    time: string;
    value?: number | bigint | null;
  };
  // A value is a double, also where it is written as a long integer.
  const value = typeof row.value === "bigint" ? Number(row.value) : (row.value ?? null);
  return { ...row, time: new Date(row.time), value };
}

export async function readMetric(
  evaluator: Evaluator,
  expression: string,
  { start, stop, step, tz, top, other, weekStart, limit, signal, onNotice }: MetricOptions,
): Promise<{ rows: MetricRow[]; truncated: boolean }> {
  const parameters = {
    expression,
    start,
    stop,
    step,
    tz,
    top,
    other,
    "week-start": weekStart,
    limit,
    signal,
    onNotice,
    format: "jsonl",
  };
  const { headers, lines } = await evaluator.get("/1.0/metric", parameters);
  const rows: MetricRow[] = [];
  for await (const line of lines) rows.push(toRow(line));
  return { rows, truncated: headers["cuboid-truncated"] === "true" };
}
