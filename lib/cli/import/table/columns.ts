import { cellText } from "../../../json/csv.js";
import { excerpt } from "../../../json/json.js";
import type { Json } from "../../../json/value.js";
import { VERSION_NAME } from "../names.js";
import { InputFault, type Notice } from "../records.js";
import { type Decimal, decimalShownBy, isCode, numberIn } from "./numbers.js";
import { amountIn, isCurrency } from "./units.js";

/** The value of a cell that isn't empty, or undefined if the cell says that there is none. `value` is a spreadsheet's. */
export type CellReader = (cell: string, line: number, value?: Json) => Json | undefined;

export interface Column {
  name: string;
  /** Its first cells that aren't empty. */
  sample: readonly string[];
  isText: boolean;
}

export interface Table {
  /** As the user gave it. */
  decimal?: Decimal;
  separator: string;
  notice: Notice;
}

interface Numbers {
  unit: string;
  /** Of the sample, without the unit. */
  digits: string[];
  shown?: Decimal;
}

const NO_VALUE = /^(?:n\/?a|nan|null|none|\\N|[-–—]|#(?:n\/a|[a-z/0]+[!?]))$/i;
/** Namibia, or a choice on a form. */
const ALSO_A_WORD = /^(?:na|none)$/i;
const BOOLEAN = /^(?:true|false)$/i;
const DOTTED_DATE = /^\d\d?\. ?\d\d?\. ?\d{2,4}(?![\d.])/;
const AMOUNT_NAME = /price|amount|total|cost|fee|paid|sum|rate|value|revenue|balance|tax|weight/i;
const LOSES_A_DIGIT = /^\d+\.\d+0$/;

export const asText: CellReader = (cell) => cellText(cell).normalize();

const isNumber = (cell: string): boolean => (numberIn(cell, "point") ?? numberIn(cell, "comma")) !== undefined;
const valuesOf = ({ sample }: Column): string[] => sample.filter((cell) => !NO_VALUE.test(cell));

/** One kind for each whole column, since a filter for 80331 would miss "01234", and one for "80331" the number. */
export function readersFor(columns: readonly Column[], table: Table): CellReader[] {
  const numbers = columns.map((column) =>
    column.isText || holdsVersions(column, table) ? undefined : numbersIn(column),
  );
  const shown = new Set(numbers.flatMap((column) => column?.shown ?? []));
  const hasDottedDates = columns.some(({ sample }) => DOTTED_DATE.test(sample[0] ?? ""));
  // Programs write 1.234 for a fraction. Those who mean a thousand by it separate with semicolons, or write 5.1.2026.
  const pointIsUsual = table.separator !== ";" && !shown.has("comma") && !(hasDottedDates && table.separator !== ",");
  // Between commas, "80,81" may well be a list, and says little about other columns.
  const isCommaSure = table.separator === ";" || (table.separator !== "," && numbers.some(isMostlyComma));
  const likely = shown.size === 1 && (shown.has("point") || isCommaSure) ? [...shown][0] : undefined;

  return columns.map((column, index): CellReader => {
    const own = numbers[index];
    const isList = own?.shown === "comma" && shown.has("point") && table.separator !== ";" && !isMostlyComma(own);
    const decimal = table.decimal ?? (isList ? "point" : own?.shown) ?? likely;
    const readNumber = numberReader(column.name, decimal, pointIsUsual && !hasThousands(own?.digits ?? []));
    const values = valuesOf(column);
    if (own) return amountReader(column.name, own.unit, readNumber, table.notice);
    if (column.isText) return asText;
    if (!values.length) {
      return (cell, line) =>
        NO_VALUE.test(cell) && !ALSO_A_WORD.test(cell)
          ? undefined
          : (readNumber(cell) ?? readBoolean(cell) ?? asText(cell, line));
    }
    return values.every((cell) => BOOLEAN.test(cell))
      ? typed(column.name, "true or false", readBoolean, table.notice)
      : asText;
  });
}

const readBoolean = (cell: string): boolean | undefined =>
  BOOLEAN.test(cell) ? cell.length === "true".length : undefined;

const isMostlyComma = (numbers?: Numbers): boolean =>
  numbers?.shown === "comma" && numbers.digits.filter((cell) => cell.includes(",")).length * 2 > numbers.digits.length;

/** No program writes both 987 and 12.500 for fractions. */
const hasThousands = (cells: readonly string[]): boolean =>
  cells.some((cell) => /^-?[1-9]\d{0,2}$/.test(cell)) && cells.some((cell) => /^-?[1-9]\d{0,2}\.\d\d0$/.test(cell));

/** A column holds numbers if at least half of its values are, in one unit or none, and none is a code such as 007. */
function numbersIn(column: Column): Numbers | undefined {
  const values = valuesOf(column);
  const amounts = values.map(amountIn).filter(({ digits }) => isNumber(digits));
  const counts = new Map<string, number>();
  for (const { unit } of amounts) if (unit) counts.set(unit, (counts.get(unit) ?? 0) + 1);
  const [[commonest, count] = ["", 0]] = [...counts].sort((a, b) => b[1] - a[1]);
  const bare = amounts.filter(({ unit, digits }) => !unit && /[1-9]/.test(digits)).length;
  const others = amounts.filter(({ unit }) => unit && unit !== commonest).length;
  const unit = count >= 3 * others && (count >= bare || isCurrency(commonest)) ? commonest : "";
  const digits = amounts.filter((amount) => !amount.unit || amount.unit === unit).map((amount) => amount.digits);
  const isCodes = values.some(isCode) || values.every((cell) => /^00+$/.test(cell));
  return isCodes || digits.length * 2 < values.length ? undefined : { unit, digits, shown: decimalShownBy(digits) };
}

/** As numbers, 1.1 and 1.10 would merge. */
function holdsVersions(column: Column, { decimal }: Table): boolean {
  const values = new Set(valuesOf(column));
  const isDotted = (cell: string): boolean => /^\d+(?:\.\d+)*$/.test(cell);
  const lossy = [...values].filter((cell) => LOSES_A_DIGIT.test(cell));
  if (![...values].some(isDotted)) return false;
  if (VERSION_NAME.test(column.name)) return lossy.length > 0 || [...values].some((cell) => /^\d+\.\d+\.\d/.test(cell));
  const twin = lossy.find((cell) => Number(cell) % 1 !== 0 && values.has(String(Number(cell))));
  if (!twin || decimal || AMOUNT_NAME.test(column.name) || ![...values].every(isDotted)) return false;
  const choices = `give --text ${excerpt(column.name)} if they differ, and --decimal point if they are one number`;
  throw new InputFault(`column ${excerpt(column.name)} has ${Number(twin)} and ${twin}; ${choices}`);
}

function typed(name: string, kind: string, read: CellReader, notice: Notice): CellReader {
  let noticed = false;
  return (cell, line) => {
    const value = read(cell, line);
    if (value !== undefined || NO_VALUE.test(cell)) return value;
    if (!noticed)
      notice(line, `column ${excerpt(name)} has ${excerpt(cell)}, which is not ${kind}; such cells stay text`);
    noticed = true;
    return asText(cell, line);
  };
}

function amountReader(
  name: string,
  unit: string,
  readNumber: (cell: string) => number | undefined,
  notice: Notice,
): CellReader {
  const isVersion = VERSION_NAME.test(name);
  let noticed = !unit;
  const read: CellReader = (cell, line) => {
    if (!noticed) notice(line, `column ${excerpt(name)} loses its unit ${excerpt(unit)}; --text keeps it`);
    noticed = true;
    if (isVersion && LOSES_A_DIGIT.test(cell)) return undefined;
    const bare = readNumber(cell);
    if (bare !== undefined) return bare;
    const amount = amountIn(cell);
    return !amount.unit || amount.unit === unit ? readNumber(amount.digits) : undefined;
  };
  return typed(name, unit ? `an amount in ${unit}` : "a number", read, notice);
}

function numberReader(
  name: string,
  known: Decimal | undefined,
  pointIsUsual: boolean,
): (cell: string) => number | undefined {
  if (known) return (cell) => numberIn(cell, known);
  return (cell) => {
    const [point, comma] = [numberIn(cell, "point"), numberIn(cell, "comma")];
    if (point === undefined || comma === undefined || point === comma || (pointIsUsual && cell.includes(".")))
      return point ?? comma;
    const choices = `${point} with --decimal point, and ${comma} with --decimal comma`;
    throw new InputFault(`column ${excerpt(name)} has ${excerpt(cell)}, which is ambiguous: it is ${choices}`);
  };
}
