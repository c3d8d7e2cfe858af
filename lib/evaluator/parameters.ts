import { type Duration, parseDuration, shift } from "../base/duration.js";
import { parseTime, readTime, TimeError } from "../event/time.js";
import { isTypeName } from "../event/type-name.js";
import { excerpt, stringifyJson } from "../json/json.js";
import { QueryError } from "../query/errors.js";
import type { Order } from "../query/events/sorted.js";
import { parsePath } from "../query/language/parse.js";
import { WEEKDAYS } from "../query/time/grid.js";
import { END_OF_TIME } from "../query/time/ranges.js";
import { Zone } from "../query/time/zone.js";

const SHORTEST_STEP = 1000;
const LONGEST_STEP_YEARS = 100;
const DEFAULT_DELAY = 5000;
/** In a query string, `+` arrives as a space. */
const RELATIVE = /^(?:now)?([-+ ])([\d.]+[a-z]+)$/;

/** A request's parameters: text from a query string, or JSON from a WebSocket message. */
export class Parameters {
  readonly now = Date.now();
  readonly zone?: Zone;

  constructor(private readonly given: Record<string, unknown>) {
    const name = this.text("tz");
    if (name !== undefined) this.zone = new Zone(name);
  }

  /** Null and empty text count as absent. */
  raw(name: string): unknown {
    const value = Object.hasOwn(this.given, name) ? this.given[name] : undefined;
    return value === null || value === "" ? undefined : value;
  }

  isEmpty(name: string): boolean {
    return this.given[name] === "";
  }

  text(name: string): string | undefined {
    const value = this.raw(name);
    if (value === undefined || typeof value === "string") return value;
    throw this.invalid(name, "must be text");
  }

  expression(name = "expression"): string {
    const value = this.raw(name);
    if (typeof value === "string") return value;
    throw new QueryError("invalid_expression", "invalid expression", "give an expression, as text", {
      position: 0,
      expected: [],
    });
  }

  type(value = this.raw("type")): string {
    if (isTypeName(value)) return value;
    throw new QueryError("invalid_type", "invalid type", `${excerpt(value)} is not the name of a type`);
  }

  flag(name: string): boolean {
    const value = this.spelled(name) ?? "0";
    if (!/^(0|1|true|false)$/.test(value)) throw this.invalid(name, "must be 1 or 0");
    return value === "1" || value === "true";
  }

  time(name: string): number | undefined {
    const value = this.raw(name);
    try {
      return typeof value === "string" ? this.timeIn(value) : value === undefined ? undefined : parseTime(value);
    } catch (error) {
      throw error instanceof TimeError
        ? this.invalid(name, `${error.message} (or a relative time, such as -6h)`)
        : error;
    }
  }

  step(): Duration | "all" {
    if (this.raw("step") === "all") return "all";
    const step = parseDuration(this.raw("step") ?? 1e4);
    const ms = step && ("ms" in step ? step.ms : step.months * 30 * 864e5);
    if (step && ms && ms >= SHORTEST_STEP && ms <= LONGEST_STEP_YEARS * 366 * 864e5) return step;
    throw this.invalid(
      "step",
      `is not from 1 s to ${LONGEST_STEP_YEARS} years, in milliseconds or such as 15m, 1w or 1mo, nor the word all`,
    );
  }

  weekStart(): string | undefined {
    const name = this.text("week-start")?.toLowerCase();
    const day = name && WEEKDAYS.find((known) => known === name || known.slice(0, 3) === name);
    if (name && !day) throw this.invalid("week-start", "is not the name of a day, such as sunday");
    return day;
  }

  /** As in Cube, anything but a positive number is no limit of the sender's own. */
  limit(): number | undefined {
    const limit = Math.floor(Number(this.spelled("limit")));
    return limit >= 1 ? limit : undefined;
  }

  top(): number | undefined {
    if (this.raw("top") === undefined) return undefined;
    if (/^[1-9]\d{0,8}$/.test(this.spelled("top") ?? "")) return Number(this.raw("top"));
    throw this.invalid("top", "is not a positive whole number");
  }

  order(): Order | undefined {
    const text = this.text("sort")?.trim();
    if (text === undefined) return undefined;
    try {
      return { path: parsePath(text.replace(/^[-+]/, "")), sign: text.startsWith("-") ? -1 : 1 };
    } catch {
      throw this.invalid("sort", "is not a field, such as ms, or -ms for the greatest first");
    }
  }

  delay(): number {
    const delay = parseDuration(this.raw("delay") ?? DEFAULT_DELAY);
    if (delay && "ms" in delay) return delay.ms;
    throw this.invalid("delay", "is not a length of time, in milliseconds or such as 5s");
  }

  invalid(name: string, reason: string): QueryError {
    return new QueryError("invalid_parameter", `invalid ${name}`, `${excerpt(this.raw(name))} ${reason}`);
  }

  private spelled(name: string): string | undefined {
    const value = this.raw(name);
    return value === undefined || typeof value === "string" ? value : stringifyJson(value);
  }

  private timeIn(text: string): number {
    if (text === "now") return this.now;
    if (text === "0") return 0;
    if (text.replace(/^ /, "+") === END_OF_TIME) return Date.parse(END_OF_TIME);
    const [, sign, length] = RELATIVE.exec(text) ?? [];
    const duration = parseDuration(length);
    if (duration) return parseTime(new Date(shift(this.now, duration, sign === "-" ? -1 : 1)).toJSON());
    const whole = /^\d{4}(-\d\d)?$/.test(text)
      ? `${text}-01-01`.slice(0, 10)
      : text.replace(/(\dT[\d:.]+) (?=\d\d:?\d\d$)/, "$1+");
    const time = parseTime(whole);
    const { offset, zoneName } = readTime(whole);
    return this.zone && offset === undefined && zoneName === undefined ? this.zone.instantOf(time) : time;
  }
}
