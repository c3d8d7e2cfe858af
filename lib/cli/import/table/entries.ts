import { InputError } from "../../../base/errors.js";
import { cellText, EVENT_COLUMNS } from "../../../json/csv.js";
import { excerpt, parseJson } from "../../../json/json.js";
import { isObject, type JsonObject, setMember } from "../../../json/value.js";
import { counted } from "../../admin.js";
import { isSameName, listed, timeNameIn } from "../names.js";
import type { ReadOptions } from "../options.js";
import { attempt, type Entry, InputFault, type Notice, peek, type Records, SAMPLE, through, upTo } from "../records.js";
import { asText, type CellReader, readersFor } from "./columns.js";
import { columnNames, type Header } from "./header.js";
import { hasRunaway, type Row, rowsOf } from "./rows.js";
import { withStrayQuotesQuoted } from "./stray-quotes.js";

export function csvRecords(
  text: AsyncIterable<string>,
  header: Header,
  options: ReadOptions,
  notice: Notice,
): Promise<Records> {
  const { separator, cells } = header;
  const isTsv = separator === "\t";
  const rows = rowsOf(isTsv ? withStrayQuotesQuoted(text, cells.length) : text, separator);
  return tableRecords(isTsv ? "TSV" : `CSV with ${excerpt(separator)}`, rows, header, options, notice);
}

/** The rows below a header, as records. */
export async function tableRecords(
  format: string,
  allRows: AsyncIterable<Row[]>,
  header: Header,
  options: ReadOptions,
  notice: Notice,
): Promise<Records> {
  let headerLine = 1;
  let index = 0;
  const body = through(allRows, (rows = []) => {
    headerLine = rows[header.index - index]?.line ?? headerLine;
    return rows.filter((row) => index++ > header.index && isData(row, header));
  });
  const shareOf = (rows: Row[]): number =>
    rows.reduce((sum, { cells }) => sum + Math.max(1 / SAMPLE.records, cells.join().length / SAMPLE.length), 0);
  const [head, all] = await peek(body, upTo(1, shareOf));
  if (headerLine > 1) notice(headerLine, "this is the header; what stands above it is left out");

  const names = columnNames(header.cells, headerLine);
  const named = header.cells.findLastIndex(Boolean) + 1;
  // Pieces differ with the way that a file comes in, and the sample must not.
  const rows = head.flat();
  const isFull = upTo(1, (row: Row) => shareOf([row]));
  const sample = rows.slice(0, rows.findIndex(isFull) + 1 || undefined);
  const holdsEvents = areEvents(names, sample, options);
  const readers = holdsEvents
    ? names.map(eventReader)
    : columnReaders(names, sample, header.separator, options, notice);
  const keys = names.map((name) => (holdsEvents && name === "json_id" ? "id" : name));

  const recordOf = ({ cells, values, line }: Row): JsonObject => {
    if (!values && cells.some(hasRunaway))
      throw new InputFault("a quote in this row is not closed at the end of its cell");
    if (!values && (cells.length < named || cells.findLastIndex(Boolean) >= names.length)) {
      const hint = cells.length > named ? `; a cell with ${excerpt(header.separator)} in it needs quotes` : "";
      throw new InputError(
        "invalid_event",
        `the row has ${counted(cells.length, "cell")}, and the header ${named}${hint}`,
      );
    }
    const record: JsonObject = {};
    for (const [index, cell] of cells.entries()) {
      const value = cell ? (readers[index] ?? asText)(cell, line, values?.[index]) : undefined;
      if (value !== undefined) setMember(record, keys[index] ?? `column${index + 1}`, value);
    }
    return record;
  };
  const pieces = through(all, (rows = []): Entry[] => rows.map((row) => attempt(row.line, () => recordOf(row))));
  return { format, pieces, columns: keys.filter((_, index) => header.cells[index]) };
}

/** Not an empty row, a Markdown fence, or the header again where files were joined. */
function isData({ cells }: Row, header: Header): boolean {
  if (cells.length === 1 && cells[0].startsWith("```")) return false;
  return cells.some(Boolean) && !header.cells.every((name, index) => name === cells[index]);
}

/** With --type, a column named data may be any column, unless the table is one of ours. */
function areEvents(names: string[], sample: Row[], { type }: ReadOptions): boolean {
  if (!names.every((name) => EVENT_COLUMNS.includes(name))) return false;
  const isData = ({ cells }: Row): boolean => {
    const parsed = attempt(0, () => parseJson(cells[names.indexOf("data")] || "{}"));
    return parsed.fault === undefined && isObject(parsed.value);
  };
  return !type || names.includes("json_id") || (names.includes("data") && sample.every(isData));
}

const eventReader = (name: string): CellReader =>
  name === "data" || name === "json_id" ? (cell) => parseJson(cellText(cell)) : asText;

function columnReaders(
  names: string[],
  rows: Row[],
  separator: string,
  options: ReadOptions,
  notice: Notice,
): CellReader[] {
  const { time = [timeNameIn(names)], id, text = [], decimal } = options;
  const typed = [...time, ...text, ...(id ? [id] : [])];
  const missing = typed.find((field) => !names.some((name) => isSameName(name, field)));
  if (missing) throw new InputFault(`there is no column ${excerpt(missing)}; the header has ${listed(names)}`);
  const columns = names.map((name, index) => ({
    name,
    sample: rows.map(({ cells }) => cells[index]).filter(Boolean),
    isText: typed.some((field) => isSameName(name, field)),
  }));
  const readers = readersFor(columns, { decimal, separator, notice });
  if (separator) return readers;
  // A spreadsheet's own value counts, except for a number among text.
  return readers.map(
    (read, index): CellReader =>
      (cell, line, value) =>
        value === undefined || columns[index].isText || (read === asText && typeof value === "number")
          ? read(cell, line)
          : value,
  );
}
