const UNITS = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5 };
const MONTHS = { mo: 1, y: 12 };

/** A length of time. Months have no fixed length, and weeks start on Mondays. */
export type Duration = { ms: number; weekly: boolean } | { months: number };

/** Reads milliseconds, as a number or as text, or a count and a unit: `15m`, `1.5h`, `1w`, `3mo`. */
export function parseDuration(value: unknown): Duration | undefined {
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const [, digits, unit = "ms"] = /^(\d+(?:\.\d+)?(?:e\+?\d+)?)(ms|mo|[smhdwy])?$/.exec(String(value)) ?? [];
  const count = Number(digits);
  if (unit === "mo" || unit === "y") return Number.isSafeInteger(count) ? { months: count * MONTHS[unit] } : undefined;
  // Rounding at a finer grain forgives 1.1 * 1000 without accepting half a millisecond.
  const ms = Number((count * UNITS[unit as keyof typeof UNITS]).toFixed(3));
  return Number.isSafeInteger(ms) ? { ms, weekly: unit === "w" && Number.isInteger(count) } : undefined;
}

/** A time moved by a duration, forwards (1) or backwards (-1). A day past a month's end becomes its last. */
export function shift(time: number, duration: Duration, direction: 1 | -1): number {
  if ("ms" in duration) return time + direction * duration.ms;
  const date = new Date(time);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + direction * duration.months + 1, 0);
  return date.setUTCDate(Math.min(day, date.getUTCDate()));
}
