import { type Json, jsonText } from "../api/json.js";
import { download } from "../download.js";
import type { Series } from "./frame.js";
import type { ChartData } from "./load.js";
import { showsTotals } from "./spec.js";
import { totalsOf } from "./totals.js";

const BEFORE_FORMULA = /^(?=[\s\p{Cc}]*[=+\-@]|[\t\r])/u;

/** As in the evaluator's CSV, text that a spreadsheet would run as a formula gets a leading apostrophe. */
function cellText(cell: Json): string {
  if (cell === null) return "";
  const text = typeof cell === "string" ? cell.replace(BEFORE_FORMULA, "'") : jsonText(cell);
  return /^[\w .:/'-]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}

function rowsOf({ spec, frame }: ChartData): Json[][] {
  const fields = Object.keys(frame.series[0]?.group ?? {});
  const groupOf = ({ group = {} }: Series): Json[] => Object.values(group);
  if (showsTotals(spec)) return [[...fields, "value"], ...totalsOf(frame).map((one) => [...groupOf(one), one.total])];
  const rows = frame.times.flatMap((time, index) =>
    frame.series.map((one) => [new Date(time).toISOString(), ...groupOf(one), one.values[index]]),
  );
  return [["time", ...fields, "value"], ...rows];
}

/** Saves what the chart shows. */
export function downloadCsv(name: string, data: ChartData): void {
  download(
    name,
    "csv",
    rowsOf(data)
      .map((row) => `${row.map(cellText).join()}\r\n`)
      .join(""),
  );
}
