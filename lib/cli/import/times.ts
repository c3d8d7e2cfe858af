import { DateTime } from "luxon";
import { InputError, messageOf } from "../../base/errors.js";
import { DAY } from "../../event/tiers.js";
import { inRange, parseCommonIso, parseTime, readTime, TimeError } from "../../event/time.js";
import { excerpt } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { Zone } from "../../query/time/zone.js";
import { CommandError, EXIT } from "../exit.js";
import type { ReadOptions } from "./options.js";
import { InputFault, type Notice, TimeFlagError } from "./records.js";
import { offsetNamed } from "./zone-names.js";

export const EXCEL_EPOCH = Date.UTC(1899, 11, 30);
/** How many places the decimal mark moves to give milliseconds. */
const UNITS = new Map(Object.entries({ seconds: 3, milliseconds: 0, microseconds: -3, nanoseconds: -6 }));
/** Where the year, the month and the day stand. */
const ORDERS = new Map(Object.entries({ "day-first": [2, 1, 0], "month-first": [2, 0, 1], "year-first": [0, 1, 2] }));
const NAMED_FORMATS = [...ORDERS.keys(), ...UNITS.keys(), "excel"];
const NUMBER = /^(-?\d+)(?:[.,](\d+))?$/;
const NUMERIC_DATE = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)(.*)$/;
const YEARLESS = /^(?:[a-z]{3},? )?([a-z]{3}) +(\d\d?) (\d\d?:\d\d(?!.* \d{4}$).*)$/i;
const [YEAR, MONTH_DAY, HOUR] = [
  String.raw`(?:19|20)\d\d`,
  String.raw`(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])`,
  String.raw`(?:[01]\d|2[0-3])`,
];
/** Dates without marks. Those that could as well be a count since 1970 need --time-format. */
const COMPACT = Object.entries({
  yyyy: String.raw`[12]\d{3}`,
  yyyyMM: `${YEAR}(?:0[1-9]|1[0-2])`,
  yyyyMMdd: YEAR + MONTH_DAY,
  yyyyMMddHHmm: String.raw`${YEAR}${MONTH_DAY}${HOUR}[0-5]\d`,
  yyyyMMddHH: YEAR + MONTH_DAY + HOUR,
  yyMMdd: String.raw`\d\d${MONTH_DAY}`,
  yyMMddHH: String.raw`\d\d${MONTH_DAY}${HOUR}`,
  yyMMddHHmm: String.raw`[02-9]\d${MONTH_DAY}${HOUR}[0-5]\d`,
  yyMMddHHmmss: String.raw`\d\d${MONTH_DAY}${HOUR}[0-5]\d[0-5]\d`,
}).map(([format, digits], index) => ({ format, digits: new RegExp(`^${digits}$`), isSure: index < 4 }));
/** From 2001 to 2033, a count's length shows its unit. */
const EPOCH_UNITS = new Map([...UNITS].map(([unit, places]) => [13 - places, unit]));

export function zoneOf({ tz }: ReadOptions): Zone | undefined {
  try {
    return tz === undefined ? undefined : new Zone(tz);
  } catch {
    throw new CommandError("--tz must be the name of a time zone, such as Europe/Berlin", EXIT.usage);
  }
}

/** Reads the times of one input. */
export class TimeReader {
  private readonly format?: string;
  private readonly zone?: Zone;
  private readonly pattern?: ReturnType<typeof DateTime.buildFormatParser>;
  private readonly compact?: (typeof COMPACT)[number];
  private readonly order?: string;
  /** How the times were read, where that was our choice. */
  choice?: string;
  private year?: number;
  private lastMonth = "";
  private last: { value?: Json; time: number } = { time: 0 };
  private readonly noticed = new Set<string>();

  /** `sample` holds the input's first times, which may show how they are written. None is later than `modified`. */
  constructor(
    options: ReadOptions,
    sample: readonly Json[],
    private readonly modified: number | undefined,
    private readonly notice: Notice,
  ) {
    const { timeFormat: format } = options;
    this.format = format;
    this.year = options.year;
    this.zone = zoneOf(options);
    if (format && !NAMED_FORMATS.includes(format)) {
      if (!/yy/.test(format) || format.includes("%")) {
        const choices = `${NAMED_FORMATS.join(", ")}, or a pattern with a year, such as "dd.MM.yyyy HH:mm:ss"`;
        throw new CommandError(`--time-format must be ${choices}`, EXIT.usage);
      }
      this.pattern = DateTime.buildFormatParser(format, { locale: "en-US" });
    }
    const numbers = sample.flatMap((value) => (typeof value !== "object" && NUMBER.test(`${value}`) ? `${value}` : []));
    this.compact = COMPACT.find(({ digits }) => numbers.length && numbers.every((number) => digits.test(number)));
    this.order = ORDERS.has(format ?? "") ? format : sample.map(orderShownBy).find(Boolean);
  }

  /** In an event, unlike a plain record, a number is read as the collector would. */
  read(value: Json, line: number, isEvent: boolean): number {
    if (value === this.last.value && typeof value === "string") return this.last.time;
    try {
      if (typeof value === "object" || typeof value === "boolean") throw new TimeError("is not a time");
      const time =
        isEvent && typeof value === "number" && !this.format
          ? this.ofEvent(value)
          : this.ofText(String(value).trim(), line);
      this.last = { value, time: inRange(time) };
      return time;
    } catch (error) {
      if (!(error instanceof TimeError)) throw error;
      const cause = error instanceof TimeFlagError ? error.message : error.reason;
      const remedy = cause === "is not a time" ? "; see --time-format" : "";
      throw new InputError("invalid_time", `invalid time: ${excerpt(value)} ${cause}${remedy}`);
    }
  }

  private ofEvent(value: number): number {
    const unit = EPOCH_UNITS.get(String(Math.floor(value)).length);
    try {
      return this.byZone(readTime(value), 0);
    } catch (error) {
      throw error instanceof TimeError && unit ? new TimeFlagError(error.reason, `give --time-format ${unit}`) : error;
    }
  }

  private ofText(text: string, line: number): number {
    const { format = "", pattern } = this;
    if (pattern) return this.byPattern(text, pattern, format);
    if (UNITS.has(format) || format === "excel") return this.byUnit(text, format, line);
    const common = parseCommonIso(text);
    if (common !== undefined) return common;
    if (NUMBER.test(text)) return this.ofNumber(text.replace(",", "."), line);
    const yearless = YEARLESS.exec(text);
    return yearless ? this.withYear(yearless, line) : this.byZone(readTime(this.withYearFirst(text)), line);
  }

  private ofNumber(text: string, line: number): number {
    const { compact } = this;
    if (compact?.digits.test(text)) {
      if (!compact.isSure)
        throw new InputFault(
          `the time ${excerpt(text)} is ambiguous: if it is a date, give --time-format ${compact.format}, and if it is a count, its unit`,
        );
      this.choice = compact.format;
      const [, year, month = "01", day = "01", hour = "00", minute = "00"] = /^(.{4})(..)?(..)?(..)?(..)?/.exec(
        text,
      ) as string[];
      return this.fromWall(parseTime(`${year}-${month}-${day}T${hour}:${minute}`), line);
    }
    const { length } = text.split(".")[0];
    if (/^(?:19|20)/.test(text) && length === 8) return this.byZone(readTime(text), line);
    const unit = EPOCH_UNITS.get(length);
    if (unit && text[0] === "1") {
      this.choice = unit;
      return this.byUnit(text, unit, line);
    }
    const likely = length === 5 ? "excel" : length === 9 ? "seconds" : length === 13 ? undefined : unit;
    if (likely) throw new TimeFlagError("is a bare number", `name its unit, as with --time-format ${likely}`);
    if (length < 9) throw new TimeFlagError("is a bare number", "name its unit or its pattern with --time-format");
    return this.byZone(readTime(text), line);
  }

  private byPattern(text: string, pattern: NonNullable<TimeReader["pattern"]>, format: string): number {
    let time: DateTime;
    try {
      time = DateTime.fromFormatParser(text, pattern, { zone: this.zone?.name ?? "utc", locale: "en-US" });
    } catch (error) {
      throw new CommandError(`--time-format contradicts itself: ${messageOf(error)}`, EXIT.usage);
    }
    if (!time.isValid) throw new TimeError(`doesn't fit --time-format ${excerpt(format)}`);
    return time.toMillis();
  }

  private byUnit(text: string, unit: string, line: number): number {
    const [, whole, fraction = ""] = NUMBER.exec(text) ?? [];
    if (!whole) throw new TimeError(`is not a number, as --time-format ${unit} wants`);
    const places = UNITS.get(unit);
    // A spreadsheet's fraction of a day is rarely exact to the millisecond.
    if (places === undefined)
      return this.fromWall(inRange(EXCEL_EPOCH + Math.round(Number(`${whole}.${fraction}0`) * 86400) * 1000), line);
    return Number((BigInt(whole + fraction) * 10n ** 3n) / 10n ** BigInt(fraction.length + 3 - places));
  }

  private withYearFirst(text: string): string {
    const [, first, , second, third, clock] = NUMERIC_DATE.exec(text) ?? [];
    if (!third) return text;
    const dateIn = (order: string): string => {
      const [year, month, day] = (ORDERS.get(order) as number[]).map((place) => [first, second, third][place]);
      return `${year.length === 4 ? "" : year < "69" ? "20" : "19"}${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
    };
    if (this.order && (third.length === 4 || this.format)) {
      if (!this.format) this.choice = this.order;
      return dateIn(this.order) + clock;
    }
    const age = (order: string): number => Math.abs(Date.now() - Date.parse(dateIn(order)));
    const possible = [...ORDERS.keys()].filter((order) => /^\d{4}-\d\d-\d\d$/.test(dateIn(order)) && age(order) >= 0);
    if (!possible.length) throw new TimeError("is an impossible date");
    if (third.length < 4) possible.sort((a, b) => Math.round((age(a) - age(b)) / (730 * DAY)));
    const choices = possible.map((order) => `--time-format ${order} for ${dateIn(order)}`).join(", or ");
    throw new InputFault(`the time ${excerpt(text)} is ambiguous; give ${choices}`);
  }

  /** --year is the first line's. Without it, a line has the latest year that doesn't put it after the file's last change. */
  private withYear([, month, day, clock]: string[], line: number): number {
    const inYear = (year: number): number => this.byZone(readTime(`${month} ${day} ${year} ${clock}`), line);
    if (this.year !== undefined) {
      const turn = { DecJan: 1, JanDec: -1 }[this.lastMonth + month] ?? 0;
      this.year += turn;
      this.lastMonth = month;
      return inYear(this.year);
    }
    // The clock of a log that is still being written may be in any zone.
    const latest = this.modified ?? Date.now() + DAY;
    const leapYearsOnly = /^feb29$/i.test(month + day);
    for (let year = new Date(latest + DAY).getUTCFullYear(); ; year--) {
      if (leapYearsOnly && new Date(Date.UTC(year, 1, 29)).getUTCDate() !== 29) continue;
      const time = inYear(year);
      if (time <= latest) {
        this.choice ??= `in ${year}`;
        return time;
      }
      if (time < latest + DAY)
        this.noticeOnce(
          "year",
          line,
          `in ${year} this would be after the file's last change, so it is taken as a year earlier; see --tz and --year`,
        );
    }
  }

  private byZone({ wall, offset, zoneName }: ReturnType<typeof readTime>, line: number): number {
    const known = zoneName ? offsetNamed(zoneName, wall, this.zone) : offset;
    if (zoneName && known === undefined) this.noticeOnce("name", line, `${zoneName} is taken to mean --tz`);
    if (zoneName === "CST" && !this.zone)
      this.noticeOnce("name", line, "CST is taken as Chicago's; --tz says otherwise");
    return known === undefined ? this.fromWall(wall, line) : wall - known;
  }

  private fromWall(wall: number, line: number): number {
    const { zone } = this;
    if (!zone) return wall;
    const time = zone.instantOf(wall);
    const offsets = new Set([zone.offsetAt(wall - DAY), zone.offsetAt(wall + DAY)]);
    if ([...offsets].filter((offset) => zone.offsetAt(wall - offset) === offset).length !== 1)
      this.noticeOnce(
        "clocks",
        line,
        `the clocks of --tz ${zone.name} skip or repeat this time; it is taken as ${new Date(time).toJSON()}`,
      );
    return time;
  }

  private noticeOnce(topic: string, line: number, message: string): void {
    if (!this.noticed.has(topic)) this.notice(line, message);
    this.noticed.add(topic);
  }
}

/** No country that writes dates with points puts the month first. */
function orderShownBy(value: Json): string | undefined {
  const [, first, mark, second] = (typeof value === "string" && NUMERIC_DATE.exec(value.trim())) || [];
  return Number(second) > 12 ? "month-first" : Number(first) > 12 || mark === "." ? "day-first" : undefined;
}
