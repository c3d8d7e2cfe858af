/** A cell that may be an amount, cut in two. */
interface Amount {
  /** With its sign, and its marks as written. */
  digits: string;
  /** Empty for a bare number. */
  unit: string;
}

const CURRENCY = String.raw`[A-Z]{0,3}\p{Sc}|${Intl.supportedValuesOf("currency").join("|")}|kr\.?|Fr\.|zł|Kč|Rs\.?`;
// Other letters count as a unit only after a space, as 12a may be a house's number.
const JOINED_UNIT = "[%‰]|[mµμun]?s|sec|min|h|[kmµ]g|[kcm]?m|[kKMGT]i?B|[kMG]?Hz|kWh?|°[CF]?|px";
const AMOUNT = new RegExp(
  String.raw`^(?<sign>[-+−(]?)(?:(?<before>${CURRENCY})\s*)?(?<innerSign>[-+−(]?)(?<digits>[.,]?\d(?:[\d.,'’\s]*\d)?|(?<=\p{Sc}\s*)-)(?<end>[-)]?)(?:\s*(?<after>${CURRENCY}|${JOINED_UNIT})|\s(?<spaced>°?[a-zA-Zµ/]{1,4}))?(?<close>\)?)$`,
  "u",
);
const IS_CURRENCY = new RegExp(`^(?:${CURRENCY})$`, "u");

export const isCurrency = (unit: string): boolean => IS_CURRENCY.test(unit);

/** Accountants write a loss in parentheses or with the sign last, and nothing as "$ -". */
export function amountIn(cell: string): Amount {
  const parts = cell.length < 64 && AMOUNT.exec(cell)?.groups;
  if (!parts) return { digits: cell, unit: "" };
  const { before, after = parts.spaced, digits } = parts;
  const signs = parts.sign + parts.innerSign + parts.end + parts.close;
  if ((before && after) || !/^(?:[-+−]|\(\))?$/.test(signs)) return { digits: cell, unit: "" };
  const sign = signs === "+" ? signs : signs && "-";
  return { digits: digits === "-" ? "0" : sign + digits, unit: before ?? after ?? "" };
}
