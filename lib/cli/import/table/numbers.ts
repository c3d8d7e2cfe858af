export type Decimal = "point" | "comma";

const spelling = (groupMark: string, decimalMark: string): RegExp =>
  new RegExp(
    String.raw`^[-+]?(?:\d+|[1-9]\d{0,2}([${groupMark} '’])\d{3}(?:\1\d{3})*|(?=[${decimalMark}]\d))(?:[${decimalMark}]\d+)?(?:e[-+]?\d+)?$`,
    "i",
  );
const SPELLINGS = { point: spelling(",", "."), comma: spelling(".", ",") };
const GROUP_MARKS = { point: /[, '’]/g, comma: /[. '’]/g };
const PLAIN_INTEGER = /^-?(?:0|[1-9]\d{0,14})$/;
// Leading zeros, more digits than a double holds, a phone number, an IP address.
const CODE = /^(?:-?0+[1-9]\d*|-?\d{16,}|\+\d{7,}|(?:(?:25[0-5]|2[0-4]\d|1?\d?\d)(?:\.(?=\d)|$)){4})$/;

/** Digits that would lose something as a number. */
export const isCode = (cell: string): boolean => CODE.test(cell);

export function numberIn(cell: string, decimal: Decimal): number | undefined {
  if (PLAIN_INTEGER.test(cell)) return Number(cell);
  // This turns full-width digits and no-break spaces into plain ones, but must leave the likes of ² alone.
  const text = cell.replace(/[\u00a0\u2009\u202f\uff0b-\uff19]/g, (wide) => wide.normalize("NFKC")).replace("−", "-");
  if (!SPELLINGS[decimal].test(text) || isCode(text)) return undefined;
  const value = Number(text.replace(GROUP_MARKS[decimal], "").replace(",", "."));
  return Number.isFinite(value) ? value : undefined;
}

/** The decimal mark that most of those cells have which can be read in one way only. */
export function decimalShownBy(cells: readonly string[]): Decimal | undefined {
  let lead = 0;
  for (const cell of cells)
    lead += Number(numberIn(cell, "point") !== undefined) - Number(numberIn(cell, "comma") !== undefined);
  return lead > 0 ? "point" : lead < 0 ? "comma" : undefined;
}
