import { byStart, type Range, subtract } from "../../event/ranges.js";
import { spanStart, TIERS } from "../../event/tiers.js";

export * from "../../event/ranges.js";

/** One span of a tier, or several in a row. */
export interface Span extends Range {
  tier: number;
}

/** The first time that no event can have. A range needs it to take in the last that one can. */
export const END_OF_TIME = "+010000-01-01T00:00:00.000Z";

export const START_OF_TIME = Date.parse("0000-01-01T00:00:00Z");

export const WIDEST_FIRST: readonly number[] = TIERS.toReversed();

export const spanAt = (start: number, tier: number): Span => ({ start, stop: start + tier, tier });

/** The spans of a tier that lie wholly within the ranges, but for the one that is still filling at `now`. */
function wholeSpans(ranges: readonly Range[], tier: number, now: number): Span[] {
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

/** The same for the `stop` of ranges: the position of the first range that reaches past the time. */
export function firstAfter(ranges: readonly Range[], time: number): number {
  let [low, high] = [0, ranges.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ranges[middle].stop <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The parts of the ranges that lie within one. */
export function within(ranges: readonly Range[], { start, stop }: Range): Range[] {
  const inside: Range[] = [];
  for (let at = firstAfter(ranges, start); at < ranges.length && ranges[at].start < stop; at++)
    inside.push({ start: Math.max(start, ranges[at].start), stop: Math.min(stop, ranges[at].stop) });
  return inside;
}

const isInstant = ({ start, stop }: Range) => stop - start === 1;

/** MongoDB's filter for the events within the ranges. */
export function during(ranges: readonly Range[]): Record<string, unknown> {
  const instants = ranges.filter(isInstant).map(({ start }) => new Date(start));
  const each: Record<string, unknown>[] = ranges
    .filter((range) => !isInstant(range))
    .map(({ start, stop }) => ({ t: { $gte: new Date(start), $lt: new Date(stop) } }));
  if (instants.length) each.push({ t: { $in: instants } });
  return each.length === 1 ? each[0] : { $or: each };
}

/** The ranges in lots that are quick for MongoDB to plan. It takes far longer over a range than over an instant. */
export function* inLots(ranges: readonly Range[]): Generator<Range[]> {
  for (let from = 0, to = 0; from < ranges.length; from = to) {
    for (let cost = 0; to < ranges.length && cost < 5000; to++) cost += isInstant(ranges[to]) ? 1 : 50;
    yield ranges.slice(from, to);
  }
}
