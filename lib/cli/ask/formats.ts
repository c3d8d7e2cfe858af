import type { FoundEvent, MetricRow } from "../../client/query.js";
import type { Json } from "../../json/value.js";
import { lookUp } from "../../query/language/lookup.js";
import { keyText } from "../../query/language/print.js";
import { type EventExpression, type Metric, pathText, reductionsOf } from "../../query/language/syntax.js";
import { csvLine, jsonLine } from "../output.js";

export type Format = "table" | "csv" | "json" | "jsonl";
type Cell = Json | undefined;

/** How the items of an answer are laid out as rows. */
export interface Layout<Item> {
  columns: string[];
  cellsOf(item: Item): Cell[];
}

export function eventLayout({ members }: EventExpression): Layout<FoundEvent> {
  const paths = members === "all" ? [[]] : members;
  return {
    columns: ["time", "id", ...paths.map((path) => pathText(path) || "data")],
    cellsOf: ({ time, id, data }) => [time.toJSON(), id, ...paths.map((path) => lookUp(data, path))],
  };
}

export function metricLayout(metric: Metric, marksOther = false): Layout<MetricRow> {
  const fields = [...new Set(reductionsOf(metric).flatMap(({ by }) => by.map(keyText)))];
  return {
    columns: ["time", ...fields, "value", ...(marksOther ? ["other"] : [])],
    cellsOf: ({ time, value, group, other }) => [
      time.toJSON(),
      ...fields.map((field) => group?.[field]),
      value,
      ...(marksOther ? [other] : []),
    ],
  };
}

export const cellText = (cell: Cell): string =>
  typeof cell === "string" ? cell : cell === undefined ? "" : jsonLine(cell);

/** An answer in one of the formats for programs. Nothing is given before the first item or the end, so a refusal prints none. */
export async function* formatted<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  { columns, cellsOf }: Layout<Item>,
  format: Exclude<Format, "table">,
): AsyncGenerator<string> {
  let started = false;
  for await (const item of items) {
    if (format === "csv" && !started) yield csvLine(columns);
    if (format === "csv") yield csvLine(cellsOf(item));
    else yield (format === "jsonl" ? "" : started ? "," : "[") + jsonLine(item);
    started = true;
  }
  if (format === "json") yield started ? "]" : "[]";
  if (format === "csv" && !started) yield csvLine(columns);
}
