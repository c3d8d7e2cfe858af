// A range is text, in URLs and boards alike: a length up to now, such as 6h, two times with a slash between them, or all.
import { parseDuration } from "../../base/duration.js";
import { now } from "./clock.js";

export interface Span {
  start: number;
  stop: number;
}

export const DAY = 864e5;
export const ALL_TIME = "all";
export const DEFAULT_RANGE = "6h";
export const PRESETS = ["15m", "1h", "6h", "24h", "3d", "7d", "30d", "90d", "365d", ALL_TIME];
export const STEPS = "1s 10s 30s 1m 2m 5m 15m 30m 1h 3h 6h 12h 1d 1w 1mo 3mo 1y".split(" ");
const UNIT_NAMES: Record<string, string> = {
  s: "second",
  m: "minute",
  h: "hour",
  d: "day",
  w: "week",
  mo: "month",
  y: "year",
};
const MOST_BUCKETS = 2500;

/** A length as a board may hold it. */
export const isLength = (text: string): boolean => /^[1-9]\d{0,3}([smhdwy]|mo)$/.test(text);

/** In milliseconds, with months at their mean length, or NaN. */
export function lengthOf(text: string): number {
  const duration = parseDuration(text) ?? { ms: Number.NaN };
  return "ms" in duration ? duration.ms : duration.months * 30.44 * DAY;
}

export function lengthName(text: string): string {
  const [, count, unit] = /^([\d.]*)(.*)$/s.exec(text) ?? [];
  return `${count} ${UNIT_NAMES[unit] ?? "millisecond"}${count === "1" ? "" : "s"}`;
}

export const isLive = (range: string): boolean => range === ALL_TIME || (isLength(range) && /[smhdw]$/.test(range));

/** For all time, `spanFor` in catalog.ts gives the span that has events. */
export function spanOf(range: string): Span {
  const stop = now();
  if (range === ALL_TIME) return { start: 0, stop };
  if (isLive(range)) return { start: stop - lengthOf(range), stop };
  const ends = range.split("/").map(Date.parse);
  return { start: ends[0], stop: ends[1] };
}

export function rangeOf({ start, stop }: Span): string {
  return [start, stop].map((time) => new Date(time).toISOString().replace(".000", "")).join("/");
}

/** A range from a URL, which anyone may have edited. */
export function validRange(text = "", fallback = DEFAULT_RANGE): string {
  const span = spanOf(text);
  if (!(span.start < span.stop)) return fallback;
  return isLive(text) ? text : rangeOf(span);
}

/** The finest step that gives at most `buckets`. A chosen one holds, unless it gives more than can be drawn. */
export function stepFor({ start, stop }: Span, buckets: number, chosen?: string): string {
  const fits = (step: string, most: number): boolean => (stop - start) / lengthOf(step) <= most;
  if (chosen && fits(chosen, MOST_BUCKETS)) return chosen;
  return STEPS.find((step) => fits(step, buckets)) ?? `${Math.ceil((stop - start) / lengthOf("1y") / buckets)}y`;
}

/** A range that shows an event of this time. */
export function rangeShowing(time: number): string {
  const age = now() - time;
  if (age > -lengthOf("1m") && age < lengthOf("3h")) return DEFAULT_RANGE;
  const stop = (Math.floor(time / lengthOf("1h")) + 1) * lengthOf("1h");
  return rangeOf({ start: stop - DAY, stop });
}
