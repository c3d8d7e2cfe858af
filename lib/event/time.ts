import { DateTime } from "luxon";

/** Why a value is no time. The message continues "…, which". */
export class TimeError extends Error {}

const WANTED = "send ISO 8601, such as 2026-01-05T09:30:00Z, or epoch milliseconds";
const MONTHS = "january february march april may june july august september october november december".split(" ");
const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    edt: -4,
    est: -5,
    cdt: -5,
    cst: -6,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8,
  }),
);
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** From 1 March of the year 0. */
const DAYS_TO_EPOCH = 719_468;
const EARLIEST = Date.parse("0000-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[ap]m))?`;
const ZONE = String.raw`(?: ?(?<zone>[a-z]{1,4}))??(?: ?(?<sign>[-+−])(?<zoneHour>\d\d?)(?::?(?<zoneMinute>\d\d))?)?`;
const COMMENT = String.raw`(?: ?\(.*\)|\[[\w/+-]+\]| (?<=\d{4} )[a-z]{3,5})?`;
const WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?";
const SPELLINGS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`${WEEKDAY}(?<day>\d\d?)[ -](?<month>[a-z]{3,9})[ -](?<year>\d{4})`,
  String.raw`${WEEKDAY}(?<month>[a-z]{3,9}) (?<day>\d\d?),? (?<year>\d{4})`,
].map((date) => new RegExp(`^${date}(?:(?:t|,? )${CLOCK}${ZONE}${COMMENT}|z)?$`, "i"));
// The rest of ISO 8601 that names a day: the basic format, week dates and ordinal dates.
const OTHER_ISO = /^(?:\d{4}|[-+]\d{6})-?(?:\d\d-?\d\d|W\d\d-?\d|\d{3})(?:[T ]|$)/i;

/** Epoch milliseconds for any unambiguous spelling of a time. Without a zone, UTC is meant. Throws TimeError. */
export function parseTime(value: unknown): number {
  if (typeof value === "string") return parseCommonIso(value) ?? parseText(value);
  if (typeof value === "number" || typeof value === "bigint") return parseEpoch(Number(value));
  throw new TimeError(`is not a time; ${WANTED}`);
}

function parseEpoch(value: number): number {
  if (value >= 1e8 && value < 1e11) throw new TimeError("looks like seconds; send milliseconds or ISO 8601");
  if (value >= 1e14) {
    throw new TimeError(`looks like ${value < 1e17 ? "micro" : "nano"}seconds; send milliseconds or ISO 8601`);
  }
  return inRange(Math.floor(value));
}

function inRange(time: number): number {
  if (time >= EARLIEST && time <= LATEST) return time;
  throw new TimeError("lies outside the years 0 to 9999");
}

/** What Date's toISOString writes, which is what most senders use. */
export function parseCommonIso(text: string): number | undefined {
  if (text.length !== 24 || text[23] !== "Z" || text[10] !== "T" || text[19] !== ".") return undefined;
  if (text[4] !== "-" || text[7] !== "-" || text[13] !== ":" || text[16] !== ":") return undefined;
  const hour = digits(text, 11, 13);
  const minute = digits(text, 14, 16);
  const second = digits(text, 17, 19);
  if (!(hour < 24 && minute < 60 && second < 60)) return undefined;
  const day = dayStart(digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10));
  const time = day + hour * 36e5 + minute * 6e4 + second * 1e3 + digits(text, 20, 23);
  return Number.isNaN(time) ? undefined : time;
}

function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

/** NaN for a day that the calendar lacks. */
function dayStart(year: number, month: number, day: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(day >= 1 && day <= MONTH_DAYS[month - 1] + (month === 2 && leap ? 1 : 0))) return Number.NaN;
  // Counted from March, so that a leap day ends its year. Date.UTC is several times slower, and misreads the years 0 to 99.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const sinceMarch = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1;
  return (years * 365 + leapDays + sinceMarch - DAYS_TO_EPOCH) * 864e5;
}

function parseText(raw: string): number {
  const text = raw.length > 200 ? "" : raw.trim().replace(/\s+/g, " ");
  if (/^-?\d{9,}(\.\d+)?$/.test(text)) return parseEpoch(Number(text));
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(text)?.groups;
    if (parts) return inRange(fromParts(parts));
  }
  if (OTHER_ISO.test(text)) {
    const parsed = DateTime.fromISO(text.replace(" ", "T"), { zone: "utc" });
    if (parsed.isValid) return inRange(parsed.toMillis());
  }
  if (/^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b/.test(text)) {
    throw new TimeError("is ambiguous, as either the day or the month could come first; put the year first");
  }
  throw new TimeError(`is not a time; ${WANTED}`);
}

function fromParts(parts: Record<string, string | undefined>): number {
  const number = (name: string): number => Number(parts[name] ?? 0);
  const monthName = (parts.month as string).toLowerCase();
  const month = Number(monthName) || MONTHS.findIndex((name) => name.startsWith(monthName)) + 1;
  const day = dayStart(number("year"), month, number("day"));
  if (Number.isNaN(day)) throw new TimeError("is an impossible date");

  const hour = parts.half ? (number("hour") % 12) + (/p/i.test(parts.half) ? 12 : 0) : number("hour");
  const [minute, second] = [number("minute"), number("second")];
  const clock = hour * 36e5 + minute * 6e4 + second * 1e3 + Number((parts.fraction ?? "").padEnd(3, "0").slice(0, 3));
  // ISO 8601 allows 24:00 and a leap second.
  const possible = minute < 60 && (second < 60 || (second === 60 && minute === 59)) && (hour < 24 || clock === 864e5);
  if (!possible || (parts.half && number("hour") > 12)) throw new TimeError("is an impossible time of day");

  // Beside an offset, a name only repeats it.
  const zoneHours = parts.sign ? 0 : ZONE_HOURS.get(parts.zone?.toLowerCase() ?? "z");
  if (zoneHours === undefined) throw new TimeError("has an ambiguous zone name; give an offset, such as +01:00");
  if (number("zoneHour") > 23 || number("zoneMinute") > 59) throw new TimeError("has an impossible offset");
  const offset = (number("zoneHour") * 36e5 + number("zoneMinute") * 6e4) * (parts.sign === "+" ? 1 : -1);
  return day + clock - zoneHours * 36e5 - offset;
}
