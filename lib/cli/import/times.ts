import { DateTime } from "luxon";
import { InputError, messageOf } from "../../base/errors.js";
import { parseTime, TimeError } from "../../event/time.js";
import { excerpt } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { Zone } from "../../query/time/zone.js";
import { CommandError, EXIT } from "../exit.js";
import type { ReadOptions } from "./options.js";
import { InputFault, type Notice } from "./records.js";

const DAY = 864e5;
const EXCEL_EPOCH = Date.UTC(1899, 11, 30);
/** How many places the decimal mark moves to give milliseconds. */
const UNITS = new Map(Object.entries({ seconds: 3, milliseconds: 0, microseconds: -3, nanoseconds: -6 }));
const ORDERS = ["day-first", "month-first"];
const NAMED_FORMATS = [...ORDERS, ...UNITS.keys(), "excel"];
const NUMBER = /^(-?\d+)(?:[.,](\d+))?$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)(.*)$/;
const HAS_ZONE = /\d:\d\d(?:[.,]\d+)? ?(?:[ap]m ?)?(?![ap]m)[-+−a-z]|\dt[\d.,]+[-+]|\dz$/i;

/** Reads the times of one input. */
export class TimeReader {
  private readonly format?: string;
  private readonly zone?: Zone;
  private readonly pattern?: ReturnType<typeof DateTime.buildFormatParser>;
  private order?: string;
  private noticed = false;

  /** `sample` holds the input's first times, which may show whether the day or the month comes first. */
  constructor(
    { timeFormat: format, tz }: ReadOptions,
    sample: readonly (Json | undefined)[],
    private readonly notice: Notice,
  ) {
    this.format = format;
    if (format && !NAMED_FORMATS.includes(format)) {
      if (!/yy/.test(format) || format.includes("%")) {
        const choices = `${NAMED_FORMATS.join(", ")}, or a pattern with a year, such as "dd.MM.yyyy HH:mm:ss"`;
        throw new CommandError(`--time-format must be ${choices}`, EXIT.usage);
      }
      this.pattern = DateTime.buildFormatParser(format, { locale: "en-US" });
    }
    try {
      this.zone = tz === undefined ? undefined : new Zone(tz);
    } catch {
      throw new CommandError("--tz must be the name of a time zone, such as Europe/Berlin", EXIT.usage);
    }
    this.order = ORDERS.find((order) => order === format) ?? sample.map(orderShownBy).find(Boolean);
  }

  /** In an event, unlike a plain record, any number is milliseconds. */
  read(value: Json, line: number, isEvent: boolean): number {
    try {
      if (typeof value === "object" || typeof value === "boolean") throw new TimeError("is not a time");
      const text = String(value).trim();
      if (this.pattern) return this.byPattern(text, this.pattern);
      if (UNITS.has(this.format ?? "") || this.format === "excel") return this.byUnit(text, line);
      if (NUMBER.test(text)) return isEvent && typeof value === "number" ? parseTime(value) : bareNumber(text);
      const time = parseTime(this.withYearFirst(text));
      return this.zone && !HAS_ZONE.test(text) ? this.fromWall(time, line) : time;
    } catch (error) {
      if (!(error instanceof TimeError)) throw error;
      const cause = error.message.split(";")[0];
      const unit = /^looks like (\w+)$/.exec(cause)?.[1];
      const remedy = unit ? `; give --time-format ${unit}` : cause === "is not a time" ? "; see --time-format" : "";
      throw new InputError("invalid_time", `invalid time: ${excerpt(value)} ${cause}${remedy}`);
    }
  }

  private byPattern(text: string, pattern: NonNullable<TimeReader["pattern"]>): number {
    let time: DateTime;
    try {
      time = DateTime.fromFormatParser(text, pattern, { zone: this.zone?.name ?? "utc", locale: "en-US" });
    } catch (error) {
      throw new CommandError(`--time-format contradicts itself: ${messageOf(error)}`, EXIT.usage);
    }
    if (!time.isValid) throw new TimeError(`doesn't fit --time-format ${excerpt(this.format)}`);
    return inRange(time.toMillis());
  }

  private byUnit(text: string, line: number): number {
    const [, whole, fraction = ""] = NUMBER.exec(text) ?? [];
    if (!whole) throw new TimeError(`is not a number, as --time-format ${this.format} wants`);
    const places = UNITS.get(this.format as string);
    // A spreadsheet's fraction of a day is rarely exact to the millisecond.
    if (places === undefined)
      return this.fromWall(inRange(EXCEL_EPOCH + Math.round(Number(`${whole}.${fraction}0`) * 86400) * 1000), line);
    return inRange(Number((BigInt(whole + fraction) * 10n ** 3n) / 10n ** BigInt(fraction.length + 3 - places)));
  }

  private withYearFirst(text: string): string {
    const [, first, , second, year, clock] = YEAR_LAST.exec(text) ?? [];
    if (!year) return text;
    if (!this.order || (year.length === 2 && !this.format)) {
      const remedy = "give --time-format day-first or --time-format month-first";
      throw new InputFault(
        `the time ${excerpt(text)} is ambiguous, as the day or the month could come first; ${remedy}`,
      );
    }
    const century = year.length === 4 ? "" : year < "69" ? "20" : "19";
    return `${century}${year}-${this.order === "day-first" ? `${second}-${first}` : `${first}-${second}`}${clock}`;
  }

  private fromWall(wall: number, line: number): number {
    const { zone } = this;
    if (!zone) return wall;
    const time = zone.instantOf(wall);
    const offsets = new Set([zone.offsetAt(wall - DAY), zone.offsetAt(wall + DAY)]);
    if (!this.noticed && [...offsets].filter((offset) => zone.offsetAt(wall - offset) === offset).length !== 1) {
      this.noticed = true;
      const taken = new Date(time).toJSON();
      this.notice(line, `the clocks of --tz ${zone.name} skip or repeat this time; it is taken as ${taken}`);
    }
    return time;
  }
}

/** No country that writes dates with points puts the month first. */
function orderShownBy(value: Json | undefined): string | undefined {
  const [, first, mark, second] = (typeof value === "string" && YEAR_LAST.exec(value.trim())) || [];
  return Number(second) > 12 ? "month-first" : Number(first) > 12 || mark === "." ? "day-first" : undefined;
}

function bareNumber(text: string): number {
  if (/^(?:19|20)\d{6}$/.test(text)) return parseTime(text);
  const number = Number(text.replace(",", "."));
  if (Math.abs(number) >= 1e8) return parseTime(number);
  throw new TimeError("is a bare number, so name its unit with --time-format: excel, seconds or milliseconds");
}

function inRange(time: number): number {
  if (!/^\d{4}-/.test(new Date(time).toJSON() ?? "")) throw new TimeError("lies outside the years 0 to 9999");
  return time;
}
