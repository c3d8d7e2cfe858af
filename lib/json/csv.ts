import { stringifyJson } from "./json.js";
import type { Json } from "./value.js";

// Some spreadsheets drop white space and control characters before they look.
const BEFORE_FORMULA = /^(?=[\s\p{Cc}]*[=+\-@]|[\t\r])/u;

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function csvRow(cells: readonly (Json | undefined)[]): string {
  const spell = (cell: Json | undefined): string => {
    if (cell === undefined || cell === null) return "";
    const text = typeof cell === "string" ? cell.replace(BEFORE_FORMULA, "'") : stringifyJson(cell);
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return cells.map(spell).join();
}
