import { excerpt } from "../../../json/json.js";
import type { Json } from "../../../json/value.js";
import { InputFault, type Notice } from "../records.js";
import { type Decimal, decimalShownBy, isCode, numberIn } from "./numbers.js";

/** The value of a cell that isn't empty, or undefined if the cell says that there is none. */
export type CellReader = (cell: string, line: number) => Json | undefined;

export interface ColumnFacts {
  name: string;
  /** Its first cells that aren't empty. */
  sample: readonly string[];
  /** As the user gave it. */
  decimal?: Decimal;
  /** As the file's other columns show it. */
  likelyDecimal?: Decimal;
  separator: string;
  notice: Notice;
}

const NO_VALUE = /^(?:n\/?a|nan|null|none|\\N|[-–—]|#(?:n\/a|[a-z/0]+[!?]))$/i;
const BOOLEAN = /^(?:true|false)$/i;
// Letters count as a unit only after a space, as 12a may be a house's number.
const UNIT = /^(?<before>[$€£¥]\s?)[-\d]|\d(?<after>\s?[%$€£¥]|\s°?[a-zµ/]{1,4})$/i;

export const asText: CellReader = (cell) => cell.normalize();

const isNumber = (cell: string): boolean => (numberIn(cell, "point") ?? numberIn(cell, "comma")) !== undefined;

/** A column holds numbers if at least half of its values are, and none is a code such as 007. */
export function holdsNumbers(sample: readonly string[]): boolean {
  const values = sample.filter((cell) => !NO_VALUE.test(cell));
  return values.length > 0 && !values.some(isCode) && values.filter(isNumber).length * 2 >= values.length;
}

/** One kind for the whole column, since a filter for 80331 would miss "01234", and one for "80331" the number. */
export function readerFor(column: ColumnFacts): CellReader {
  const { name, sample, notice } = column;
  const values = sample.filter((cell) => !NO_VALUE.test(cell));
  let noticed = false;
  const keepText = (cell: string, line: number, reason: string): Json | undefined => {
    if (!noticed) notice(line, `column ${excerpt(name)} has ${excerpt(cell)}, which ${reason}; such cells stay text`);
    noticed = true;
    return asText(cell, line);
  };
  const readNumber = numberReader(column);
  const readBoolean = (cell: string) => (BOOLEAN.test(cell) ? cell.length === "true".length : undefined);
  const typed =
    (read: (cell: string) => Json | undefined, kind: string): CellReader =>
    (cell, line) =>
      read(cell) ?? (NO_VALUE.test(cell) ? undefined : keepText(cell, line, `is not ${kind}`));

  if (!values.length)
    return (cell, line) =>
      NO_VALUE.test(cell) ? undefined : (readNumber(cell) ?? readBoolean(cell) ?? asText(cell, line));
  if (holdsNumbers(values)) return typed(readNumber, "a number");
  if (values.every((cell) => BOOLEAN.test(cell))) return typed(readBoolean, "true or false");
  return unitReader(column, values) ?? asText;
}

/** For amounts that all have the same unit, as a spreadsheet saves those that it shows with one. */
function unitReader(column: ColumnFacts, values: readonly string[]): CellReader | undefined {
  const { before = "", after = "" } = UNIT.exec(values[0])?.groups ?? {};
  const amountIn = (cell: string): string =>
    cell.startsWith(before) && cell.endsWith(after) ? cell.slice(before.length, cell.length - after.length) : "";
  if (!(before || after) || !values.map(amountIn).every(isNumber)) return undefined;
  const name = excerpt(column.name);
  const readAmount = numberReader({ ...column, sample: values.map(amountIn) });
  let noticed = false;
  return (cell, line) => {
    if (!noticed)
      column.notice(line, `column ${name} loses its unit ${excerpt((before + after).trim())}; --text keeps it`);
    noticed = true;
    return readAmount(amountIn(cell)) ?? (NO_VALUE.test(cell) ? undefined : asText(cell, line));
  };
}

function numberReader({
  name,
  sample,
  decimal,
  likelyDecimal,
  separator,
}: ColumnFacts): (cell: string) => number | undefined {
  const known = decimal ?? decimalShownBy(sample) ?? likelyDecimal;
  if (known) return (cell) => numberIn(cell, known);
  return (cell) => {
    const [point, comma] = [numberIn(cell, "point"), numberIn(cell, "comma")];
    // Programs write 1.234 for a fraction, and those who mean a thousand by it separate with semicolons.
    if (point === undefined || comma === undefined || point === comma || (separator !== ";" && cell.includes(".")))
      return point ?? comma;
    const choices = `${point} with --decimal point, and ${comma} with --decimal comma`;
    throw new InputFault(`column ${excerpt(name)} has ${excerpt(cell)}, which is ambiguous: it is ${choices}`);
  };
}
