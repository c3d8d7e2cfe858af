import { parse } from "csv-parse/sync";
import { cellText } from "../../../json/csv.js";
import { excerpt } from "../../../json/json.js";
import { isSameName, listed, OTHER_TIME_NAMES } from "../names.js";
import type { ReadOptions } from "../options.js";
import { InputFault, UnknownFormat } from "../records.js";
import { parserOptions } from "./rows.js";

export interface Header {
  /** Empty in a spreadsheet. */
  separator: string;
  /** How many rows stand above it, or -1 if the user gave it. */
  index: number;
  cells: string[];
}

const SEPARATORS = [",", ";", "\t", "|"];
export const ROWS_SEARCHED = 50;

/** The first rows of a text, as each separator would cut them. */
export function candidatesIn(start: string, { separator }: ReadOptions): Header[] {
  const declared = separator ?? /^"?sep=(.)"?[\r\n]/i.exec(start)?.[1];
  return (declared ? [declared] : SEPARATORS).flatMap((separator) => {
    const options = { ...parserOptions(separator), to: ROWS_SEARCHED, skip_records_with_error: true };
    return parse(start, options).map((cells, index) => ({ separator, index, cells }));
  });
}

/** Finds the separator and the header together: the row with the most names, of those that name the time's column. */
export function headerAmong(rows: readonly Header[], { time, columns }: ReadOptions): Header | undefined {
  if (columns) {
    const fitting = rows.filter(({ cells }) => cells.length === columns.length);
    const countOf = (row: Header): number => fitting.filter(({ separator }) => separator === row.separator).length;
    const [likeliest] = fitting.length ? fitting.toSorted((a, b) => countOf(b) - countOf(a)) : [fullest(rows)];
    return { separator: likeliest?.separator ?? ",", index: -1, cells: columns };
  }
  const names = time?.slice(0, 1) ?? ["time", ...OTHER_TIME_NAMES];
  return fullest(rows.filter(({ cells }) => cells.some((cell) => names.some((name) => isSameName(cell, name)))));
}

export function noHeader(rows: readonly Header[], { time }: ReadOptions): InputFault {
  const likeliest = fullest(rows)?.cells ?? [];
  const remedy = `name the time's column with --time, or all with --columns${likeliest.length > 1 ? "" : ", or give the --separator or --format"}`;
  const cause = `no header has a column ${excerpt(time?.[0] ?? "time")}`;
  return new UnknownFormat(`${cause}; ${remedy}. The likeliest has ${listed(likeliest)}`);
}

function fullest(rows: readonly Header[]): Header | undefined {
  const namesIn = ({ cells }: Header): number => cells.filter((cell) => /^\D/.test(cell)).length;
  return rows.toSorted((a, b) => namesIn(b) - namesIn(a))[0];
}

/** A column without a name gets one from its place. */
export function columnNames(cells: readonly string[], line: number): string[] {
  const names = cells.map((cell, index) => cellText(cell.trim()).normalize() || `column${index + 1}`);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new InputFault(`two columns are named ${excerpt(repeated)}; rename one`, line);
  return names;
}
