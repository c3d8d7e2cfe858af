const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const fine = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

export function numberText(value: number | null | undefined): string {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-6)) return value.toExponential(3);
  return (size >= 1000 ? whole : fine).format(value);
}

const shortNumber = (value: number): string =>
  Math.abs(value) >= 1e4 && Math.abs(value) < 1e15 ? compact.format(value) : numberText(value);

export function bytesText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${BYTE_UNITS[power]}`;
}

export const counted = (count: number, noun: string): string => `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;

/** As a board spells them. Any other currency's code will do too. */
export const UNITS = { ms: "Milliseconds", s: "Seconds", bytes: "Bytes", "%": "Percent", "/s": "Per second" };
export const CURRENCIES = ["USD", "EUR", "GBP", "JPY", "CNY", "INR", "CHF", "CAD", "AUD", "BRL"];
export const isUnit = (text: string): boolean => Object.hasOwn(UNITS, text) || /^[A-Z]{3}$/.test(text);

const TIME_UNITS = Object.entries({ h: [72e5, 36e5], min: [12e4, 6e4], s: [1e3, 1e3] });

/** `short` is for an axis. */
export function amountText(value: number | null | undefined, unit?: string, short = false): string {
  if (value === null || value === undefined) return "–";
  const plain = short ? shortNumber : numberText;
  if (!unit) return plain(value);
  if (unit === "%" || unit === "/s") return plain(value) + unit;
  if (unit === "bytes") return (value < 0 ? "-" : "") + bytesText(Math.abs(value));
  if (unit === "ms" || unit === "s") {
    const ms = unit === "s" ? 1000 * value : value;
    const [name, [, length]] = TIME_UNITS.find(([, [least]]) => Math.abs(ms) >= least) ?? ["ms", [0, 1]];
    return `${plain(ms / length)} ${name}`;
  }
  const digits: Intl.NumberFormatOptions = short
    ? { notation: "compact", maximumSignificantDigits: 4 }
    : { maximumFractionDigits: Math.abs(value) >= 1000 ? 0 : undefined };
  return value.toLocaleString("en", { style: "currency", currency: unit, ...digits });
}

export const percentText = (share: number): string =>
  share > 0 && share < 0.001 ? "<0.1%" : `${numberText(Number((100 * share).toFixed(1)))}%`;
