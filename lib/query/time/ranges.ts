import { spanStart, TIERS } from "../../event/tiers.js";

/** From `start` up to, but without, `stop`. Lists of ranges are in order and don't overlap. */
export interface Range {
  start: number;
  stop: number;
}

/** One span of a tier, or several in a row. */
export interface Span extends Range {
  tier: number;
}

/** The first time that no event can have. A range needs it to take in the last that one can. */
export const END_OF_TIME = "+010000-01-01T00:00:00.000Z";

export const START_OF_TIME = Date.parse("0000-01-01T00:00:00Z");

export const WIDEST_FIRST: readonly number[] = TIERS.toReversed();

export const byStart = (a: Range, b: Range): number => a.start - b.start;

export const spanAt = (start: number, tier: number): Span => ({ start, stop: start + tier, tier });

/** What is left of each range without the holes. A part keeps the other members of its range. */
export function subtract<Part extends Range>(ranges: readonly Part[], holes: readonly Range[]): Part[] {
  const left: Part[] = [];
  let next = 0;
  for (const range of ranges) {
    let { start } = range;
    while (next < holes.length && holes[next].stop <= start) next++;
    for (let hole = next; hole < holes.length && holes[hole].start < range.stop; hole++) {
      if (holes[hole].start > start) left.push({ ...range, start, stop: holes[hole].start });
      start = holes[hole].stop;
    }
    if (start < range.stop) left.push({ ...range, start });
  }
  return left;
}

export const intersect = <Part extends Range>(ranges: readonly Part[], others: readonly Range[]): Part[] =>
  subtract(ranges, subtract<Range>(ranges, others));

/** Joins the ranges that lie no further apart than the gap. */
export function join(ranges: readonly Range[], gap = 0): Range[] {
  const joined: Range[] = [];
  for (const { start, stop } of ranges) {
    const last = joined.at(-1);
    if (last && start - last.stop <= gap) last.stop = Math.max(last.stop, stop);
    else joined.push({ start, stop });
  }
  return joined;
}

/** Covers the ranges with at most `count`, by closing the narrowest gaps. */
export function coarsen(ranges: readonly Range[], count: number): Range[] {
  const gaps = ranges.slice(1).map((range, index) => range.start - ranges[index].stop);
  return join(ranges, gaps.sort((a, b) => b - a)[count - 1] ?? 0);
}

/** The spans of a tier that lie wholly within the ranges, but for the one that is still filling at `now`. */
export function wholeSpans(ranges: readonly Range[], tier: number, now: number): Span[] {
  const inner = ranges.map(({ start, stop }) => ({
    start: spanStart(start + tier - 1, tier),
    stop: spanStart(stop, tier),
    tier,
  }));
  return subtract(inner, [spanAt(spanStart(now, tier), tier)]);
}

/** Cuts a range into the widest spans of these tiers. Ends that fill no span are left out. */
export function cut(range: Range, tiers: readonly number[], now: number): Span[] {
  const runs: Span[] = [];
  let rest = [range];
  for (const tier of tiers) {
    const whole = wholeSpans(rest, tier, now);
    runs.push(...whole);
    rest = subtract(rest, whole);
  }
  return runs.sort(byStart);
}

/** The first position, from `low` up to `high`, whose value is at least the given one. */
export function lowerBound(sorted: ArrayLike<number>, value: number, low = 0, high = sorted.length): number {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** MongoDB's filter for the events within the ranges. */
export function during(ranges: readonly Range[]): Record<string, unknown> {
  const each = ranges.map(({ start, stop }) => ({ t: { $gte: new Date(start), $lt: new Date(stop) } }));
  return each.length === 1 ? each[0] : { $or: each };
}
