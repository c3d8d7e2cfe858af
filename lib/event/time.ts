import { DateTime } from "luxon";

/** Why a value is no time. The message continues "…, which". */
export class TimeError extends Error {
  constructor(
    readonly reason: string,
    remedy?: string,
  ) {
    super(remedy ? `${reason}; ${remedy}` : reason);
  }
}

/** A time as it was written, before a zone is applied. */
interface WrittenTime {
  /** What the clock showed, counted as if it showed UTC. */
  wall: number;
  /** In ms ahead of UTC, if the text settles it. */
  offset?: number;
  /** A zone's abbreviation, in upper case, where no offset stands beside it. */
  zoneName?: string;
}

const WANTED = "send ISO 8601, such as 2026-01-05T09:30:00Z, or epoch milliseconds";
const MONTHS = "january february march april may june july august september october november december".split(" ");
// The names that RFC 2822 defines.
const ZONE_HOURS = new Map(Object.entries({ EDT: -4, EST: -5, CDT: -5, CST: -6, MDT: -6, MST: -7, PDT: -7, PST: -8 }));
const UTC_NAME = /^(?:Z|UTC?|GMT)$/;
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** From 1 March of the year 0. */
const DAYS_TO_EPOCH = 719_468;
const EARLIEST = Date.parse("0000-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[ap]m))?`;
const ZONE = String.raw`(?: ?(?<zone>[a-z]{1,5}))??(?: ?(?<sign>[-+−])(?<zoneHour>\d\d?)(?::?(?<zoneMinute>\d\d))?)?`;
const COMMENT = String.raw`(?: ?\((?<comment>.*)\)| ?\[!?(?<region>[\w/+-]+)\]| (?<bareRegion>[a-z]+/[\w/+-]+)| (?<=\d{4} )[a-z]{3,5})?`;
const WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?";
const SPELLINGS = [
  ...[
    String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?|[a-z]{3})\k<mark>(?<day>\d\d?)`,
    String.raw`${WEEKDAY}(?<day>\d\d?)[ /-](?<month>[a-z]{3,9})[ /-](?<year>\d{4})`,
    String.raw`${WEEKDAY}(?<month>[a-z]{3,9}) (?<day>\d\d?),? (?<year>\d{4})`,
  ].map((date) => `${date}(?:(?:[t:_]|,? (?:@ |at )?)${CLOCK}${ZONE}${COMMENT}|(?<utcDate>z))?`),
  // As ctime and date(1) write it.
  String.raw`${WEEKDAY}(?<month>[a-z]{3,9}) (?<day>\d\d?) ${CLOCK}${ZONE} (?<year>\d{4})`,
  String.raw`(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)[_-]?(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)(?:(?:\.|(?=(?:\d{3}){1,3}(?!\d)))(?<fraction>\d+))?${ZONE}`,
].map((spelling) => new RegExp(`^${spelling}$`, "i"));
// The rest of ISO 8601 that names a day: the basic format, week dates and ordinal dates.
const OTHER_ISO = /^(?:\d{4}|[-+]\d{6})-?(?:\d\d-?\d\d|W\d\d-?\d|\d{3})(?:[T ]|$)/i;
const COMPACT_DAY = String.raw`(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])`;
const COMPACT_MINUTE = String.raw`(?:[01]\d|2[0-3])[0-5]\d`;
/** As epoch milliseconds these would lie after the year 2571. */
const COMPACT_TIME = new RegExp(String.raw`^${COMPACT_DAY}${COMPACT_MINUTE}[0-5]\d(?:\d{3}|\d{6}|\.\d+)?$`);
/** As epoch milliseconds these would lie in 1970 or 1976. */
const SHORT_COMPACT_TIME = new RegExp(`^${COMPACT_DAY}(?:${COMPACT_MINUTE})?$`);

/** Epoch milliseconds for any unambiguous spelling of a time. Without a zone, UTC is meant. Throws TimeError. */
export function parseTime(value: unknown): number {
  const common = typeof value === "string" ? parseCommonIso(value) : undefined;
  if (common !== undefined) return common;
  const { wall, offset, zoneName } = readTime(value);
  if (zoneName === undefined) return inRange(wall - (offset ?? 0));
  const hours = ZONE_HOURS.get(zoneName);
  if (hours === undefined) throw new TimeError("has an ambiguous zone name", "give an offset, such as +01:00");
  return inRange(wall - hours * 36e5);
}

/** For a caller that knows the zone of times which have none. Throws TimeError. */
export function readTime(value: unknown): WrittenTime {
  if (typeof value === "string") return readText(value.length > 200 ? "" : value.trim().replace(/\s+/g, " "));
  if (typeof value !== "number" && typeof value !== "bigint") throw new TimeError("is not a time", WANTED);
  // Today's epoch milliseconds are spared the patterns.
  return value > 1e12 && value < 1e13 ? { wall: Math.floor(Number(value)), offset: 0 } : readDigits(String(value));
}

function readDigits(text: string): WrittenTime {
  if (COMPACT_TIME.test(text)) return readSpelling(text) as WrittenTime;
  if (SHORT_COMPACT_TIME.test(text)) throw new TimeError("is ambiguous, as a date or as milliseconds", "send ISO 8601");
  const value = Number(text);
  const unit =
    value >= 1e17 ? "nanoseconds" : value >= 1e14 ? "microseconds" : value >= 1e8 && value < 1e11 && "seconds";
  if (unit) throw new TimeError(`looks like ${unit}`, "send milliseconds or ISO 8601");
  return { wall: inRange(Math.floor(value)), offset: 0 };
}

export function inRange(time: number): number {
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

function readText(text: string): WrittenTime {
  if (/^-?[1-9]\d{8,}(\.\d+)?$/.test(text) && !/^(?:19|20)\d{12}$/.test(text)) return readDigits(text);
  const spelt = readSpelling(text);
  if (spelt) return spelt;
  if (OTHER_ISO.test(text)) {
    const parsed = DateTime.fromISO(text.replace(" ", "T"), { zone: "utc" });
    if (parsed.isValid) return { wall: parsed.toMillis(), offset: /[T ].*[-+Z[]/i.test(text) ? 0 : undefined };
  }
  if (/^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b/.test(text)) {
    throw new TimeError("is ambiguous, as either the day or the month could come first", "put the year first");
  }
  throw new TimeError("is not a time", WANTED);
}

type Parts = Record<string, string | undefined>;

function readSpelling(text: string): WrittenTime | undefined {
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(text)?.groups;
    if (parts) return withZone(wallOf(parts), parts);
  }
  return undefined;
}

function wallOf(parts: Parts): number {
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
  return day + clock;
}

function withZone(wall: number, parts: Parts): WrittenTime {
  // Beside an offset, a name only repeats it.
  if (parts.sign) {
    const [hours, minutes] = [Number(parts.zoneHour), Number(parts.zoneMinute ?? 0)];
    if (hours > 23 || minutes > 59) throw new TimeError("has an impossible offset");
    return { wall, offset: (hours * 36e5 + minutes * 6e4) * (parts.sign === "+" ? 1 : -1) };
  }
  const name = (parts.zone ?? parts.utcDate ?? parts.comment ?? parts.region ?? parts.bareRegion)?.toUpperCase();
  if (name === undefined) return { wall };
  if (UTC_NAME.test(name)) return { wall, offset: 0 };
  if (/^[A-Z]{1,5}$/.test(name) && name !== "LOCAL") return { wall, zoneName: name };
  const zone = name.replace(/^(?:UTC|GMT) ?(?=[-+])|^(?=[-+])/, "UTC");
  const time = DateTime.fromMillis(wall, { zone: "utc" }).setZone(zone, { keepLocalTime: true });
  if (!time.isValid || /^(?:LOCAL|SYSTEM|DEFAULT)$/.test(name))
    throw new TimeError("has an unknown zone", "give an offset, such as +01:00");
  return { wall, offset: wall - time.toMillis() };
}
