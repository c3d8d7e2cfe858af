// Programs write TSV without any quoting, and spreadsheets with CSV's. Each line shows which it is by its tabs.
import { InputFault, through } from "../records.js";
import { LONGEST_LINE } from "../text.js";

const OPENS_QUOTE = /(?:^|\t) *"/;
const WHOLE_CELL = /(?<=^|\t) *"[^"]*(?:""[^"]*)*" *(?=[\t\r\n]|$)/g;
const OPEN_CELL = /(?<=^|\t) *"[^"]*(?:""[^"]*)*$/;
const HAS_A_TIME = /\d{4}|\d[-/.:]\d/;

const widthOf = (line: string): number => line.split("\t").length;
const quoted = (line: string): string =>
  line.replace(/(?<=^|\t) *("[^\t\r\n]*)/g, (_, cell: string) => `"${cell.trimEnd().replaceAll('"', '""')}"`);

/** Puts quotes around the cells whose own first quote is only a character. `width` is the header's. */
export function withStrayQuotesQuoted(text: AsyncIterable<string>, width: number): AsyncGenerator<string> {
  let held = "";
  let isInCell = false;
  return through(text, (piece) => {
    const text = held + (piece ?? "");
    const lines = piece && !/[\r\n]/.test(piece) ? [text] : text.split(/(?<=\n|\r(?!\n))/);
    held = piece === undefined || (!piece && /[\r\n]$/.test(lines.at(-1) as string)) ? "" : (lines.pop() as string);
    for (const [index, line] of lines.entries()) {
      if (!isInCell && !OPENS_QUOTE.test(line)) continue;
      const rest: string = (isInCell ? `"${line}` : line).replace(WHOLE_CELL, "");
      const isOpen = OPEN_CELL.test(rest);
      let isStray = !isInCell && widthOf(line) === width && (OPENS_QUOTE.test(rest) || widthOf(rest) < width);
      if (isStray && isOpen) {
        const next = lines.find((later, at) => at > index && later.trim());
        if (next === undefined && piece) {
          held = lines.splice(index).join("") + held;
          break;
        }
        isStray = next === undefined || (widthOf(next) === width && HAS_A_TIME.test(next));
      }
      if (isStray) lines[index] = quoted(line);
      isInCell = isOpen && !isStray;
    }
    if (held.length > LONGEST_LINE) throw new InputFault("a line is over 32 MiB");
    return lines.join("");
  });
}
