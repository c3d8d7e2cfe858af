import { parse } from "csv-parse/sync";
import { excerpt } from "../../../json/json.js";
import { isSameName, listed } from "../names.js";
import { InputFault } from "../records.js";
import { parserOptions } from "./rows.js";

export interface Header {
  separator: string;
  /** How many rows stand above it. */
  index: number;
  cells: string[];
}

const SEPARATORS = [",", ";", "\t", "|"];
const ROWS_SEARCHED = 50;

/** Finds the separator and the header together: the row with the most names, of those that name the time's column. */
export function findHeader(start: string, timeField: string, separator?: string): Header {
  const declared = separator ?? /^"?sep=(.)"?[\r\n]/i.exec(start)?.[1];
  const rows = (declared ? [declared] : SEPARATORS).flatMap((separator): Header[] => {
    const options = { ...parserOptions(separator), to: ROWS_SEARCHED, skip_records_with_error: true };
    return parse(start, options).map((cells, index) => ({ separator, index, cells }));
  });
  const header = fullest(rows.filter(({ cells }) => cells.some((cell) => isSameName(cell, timeField))));
  if (header) return header;
  const likeliest = fullest(rows)?.cells ?? [];
  const remedy = `name the time's column with --time${likeliest.length > 1 ? "" : ", or the --separator"}`;
  throw new InputFault(
    `no header has a column ${excerpt(timeField)}; ${remedy}. The likeliest has ${listed(likeliest)}`,
  );
}

function fullest(rows: readonly Header[]): Header | undefined {
  const namesIn = ({ cells }: Header): number => cells.filter((cell) => /^\D/.test(cell)).length;
  return rows.toSorted((a, b) => namesIn(b) - namesIn(a))[0];
}

/** A column without a name gets one from its place. */
export function columnNames(cells: readonly string[], line: number): string[] {
  const names = cells.map((cell, index) => cell.trim().normalize() || `column${index + 1}`);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new InputFault(`two columns are named ${excerpt(repeated)}; rename one`, line);
  return names;
}
