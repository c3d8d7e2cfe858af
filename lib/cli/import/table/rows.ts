import { finished } from "node:stream/promises";
import { CsvError, type Options, type Parser, parse } from "csv-parse";
import type { Json } from "../../../json/value.js";
import { InputFault, through } from "../records.js";
import { LONGEST_LINE, lineBreaksIn } from "../text.js";

export interface Row {
  line: number;
  cells: string[];
  /** Of a spreadsheet: the values of the cells that are not text. */
  values?: (Json | undefined)[];
}

export const parserOptions = (separator: string): Options => ({
  delimiter: separator,
  record_delimiter: ["\r\n", "\n", "\r"],
  bom: true,
  trim: true,
  relax_column_count: true,
  relax_quotes: true,
  max_record_size: LONGEST_LINE,
});

/** The rows that each piece of text completes, empty ones too. */
export function rowsOf(text: AsyncIterable<string>, separator: string): AsyncGenerator<Row[]> {
  const rows: Row[] = [];
  let line = 1;
  let parser: Parser | undefined;
  let quotes = 0;
  const onRow = (cells: string[]): void => {
    rows.push({ line, cells });
    line += 1 + lineBreaksIn(cells.join());
  };
  return through(text, async (piece) => {
    try {
      if (piece) {
        parser ??= parse(parserOptions(separator))
          .on("data", onRow)
          .on("error", () => undefined);
        quotes += piece.split('"').length - 1;
        await new Promise((resolve, reject) =>
          parser?.write(piece, (error) => (error ? reject(error) : resolve(null))),
        );
      } else if (parser && (piece === undefined || quotes % 2 === 0)) {
        // Only its end makes a parser give up its last row, so a pause ends it too.
        await finished(parser.end());
        parser = undefined;
      }
      return rows.splice(0);
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      if (error.code === "CSV_MAX_RECORD_SIZE")
        throw new InputFault("the row is over 32 MiB; is a quote left open?", line);
      throw new InputFault(
        'a quote in this row is not closed at the end of its cell; write a quote in a cell as ""',
        line,
      );
    }
  });
}

/** A cell that took in the following rows up to some later quote, which the lenient parser then kept. */
export const hasRunaway = (cell: string): boolean =>
  cell[0] === '"' && /[\r\n]/.test(cell) && cell.split('"').length % 2 === 0;
