import { InputError } from "../../../base/errors.js";
import { excerpt, parseJson } from "../../../json/json.js";
import { type JsonObject, setMember } from "../../../json/value.js";
import { counted } from "../../admin.js";
import { isSameName, listed } from "../names.js";
import type { ReadOptions } from "../options.js";
import { attempt, type Entry, InputFault, type Notice, peek, SAMPLE, upTo } from "../records.js";
import { asText, type CellReader, holdsNumbers, readerFor } from "./columns.js";
import { columnNames, findHeader, type Header } from "./header.js";
import { decimalShownBy } from "./numbers.js";
import { hasRunaway, type Row, rowsOf } from "./rows.js";

const CUBE_COLUMNS = ["type", "time", "id", "data"];

/** The rows of CSV or TSV as records. `start` is the beginning of `text`. */
export async function* tableEntries(
  text: AsyncIterable<string>,
  start: string,
  options: ReadOptions,
  notice: Notice,
): AsyncGenerator<Entry[]> {
  const header = findHeader(start, options.time?.[0] ?? "time", options.separator);
  let headerLine = 1;
  async function* body(): AsyncGenerator<Row[]> {
    let index = 0;
    for await (const rows of rowsOf(text, header.separator)) {
      const headerRow = rows[header.index - index];
      headerLine = headerRow?.line ?? headerLine;
      yield rows.filter((row) => index++ > header.index && isData(row, header));
    }
  }
  const shareOf = (rows: Row[]): number =>
    rows.reduce((sum, { cells }) => sum + Math.max(1 / SAMPLE.records, cells.join().length / SAMPLE.length), 0);
  const [head, all] = await peek(body(), upTo(1, shareOf));
  if (headerLine > 1) notice(headerLine, "this is the header; what stands above it is left out");

  const names = columnNames(header.cells, headerLine);
  const named = header.cells.findLastIndex(Boolean) + 1;
  // Pieces differ with the way that a file comes in, and the sample must not.
  const rows = head.flat();
  const isFull = upTo(1, (row: Row) => shareOf([row]));
  const sample = rows.slice(0, rows.findIndex(isFull) + 1 || undefined);
  const readers = readersFor(names, sample, header.separator, options, notice);

  const recordOf = ({ cells, line }: Row): JsonObject => {
    if (cells.some(hasRunaway)) throw new InputFault("a quote in this row is not closed at the end of its cell");
    if (cells.length < named || cells.findLastIndex(Boolean) >= names.length) {
      const hint = cells.length > named ? `; a cell with ${excerpt(header.separator)} in it needs quotes` : "";
      throw new InputError(
        "invalid_event",
        `the row has ${counted(cells.length, "cell")}, and the header ${named}${hint}`,
      );
    }
    const record: JsonObject = {};
    for (const [index, name] of names.entries()) {
      const value = cells[index] ? readers[index](cells[index], line) : undefined;
      if (value !== undefined) setMember(record, name, value);
    }
    return record;
  };
  for await (const rows of all) yield rows.map((row) => attempt(row.line, () => recordOf(row)));
}

/** Not an empty row, a Markdown fence, or the header again where files were joined. */
function isData({ cells }: Row, header: Header): boolean {
  if (cells.length === 1 && cells[0].startsWith("```")) return false;
  return cells.some(Boolean) && !header.cells.every((name, index) => name === cells[index]);
}

function readersFor(
  names: string[],
  rows: Row[],
  separator: string,
  options: ReadOptions,
  notice: Notice,
): CellReader[] {
  const { type, time = ["time"], id, text = [], decimal } = options;
  const typed = [...time, ...text, ...(id ? [id] : [])];
  const missing = typed.find((field) => !names.some((name) => isSameName(name, field)));
  if (missing) throw new InputFault(`there is no column ${excerpt(missing)}; the header has ${listed(names)}`);
  const holdsEvents = !type && names.every((name) => CUBE_COLUMNS.includes(name));
  const isText = (name: string) => typed.some((field) => isSameName(name, field)) || (holdsEvents && name === "id");

  const samples = names.map((name, index) =>
    isText(name) ? [] : rows.map(({ cells }) => cells[index]).filter(Boolean),
  );
  const likelyDecimal = decimalShownBy(samples.filter(holdsNumbers).flat());
  return names.map((name, index): CellReader => {
    if (isText(name)) return asText;
    if (holdsEvents && name === "data") return (cell) => parseJson(cell);
    return readerFor({ name, sample: samples[index], decimal, likelyDecimal, separator, notice });
  });
}
