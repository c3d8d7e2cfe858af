import { stringifyJson } from "./json.js";
import type { Json } from "./value.js";

// Some spreadsheets drop white space and control characters before they look. An apostrophe that was there gets another.
const BEFORE_FORMULA = /^(?='*(?:[\s\p{Cc}]*[=+\-@]|[\t\r]))/u;

/** Of an export. An id that a cell can't hold as plain text goes in the last, as JSON. */
export const EVENT_COLUMNS = ["type", "time", "id", "data", "json_id"];

/** The text that `csvRow` was given. */
export const cellText = (cell: string): string => (cell[0] === "'" && BEFORE_FORMULA.test(cell) ? cell.slice(1) : cell);

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function csvRow(cells: readonly (Json | undefined)[]): string {
  const spell = (cell: Json | undefined): string => {
    if (cell === undefined || cell === null) return "";
    const text = typeof cell === "string" ? cell.replace(BEFORE_FORMULA, "'") : stringifyJson(cell);
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return cells.map(spell).join();
}
