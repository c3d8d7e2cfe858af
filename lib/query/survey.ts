import { spanStart } from "../event/tiers.js";
import type { Source } from "./source.js";
import { during, join, type Span, spanAt, subtract } from "./time/ranges.js";

const TIMES_PER_QUERY = 256;
/** Enough to tell a busy type, where a full reply ends the survey. */
const TIMES_TO_PRESUME = 16;
const RANGES_PER_QUERY = 100;

/** These read the index on time and no event. */
export const TIMES_ONLY = { projection: { _id: 0, t: 1 }, sort: { t: 1 } } as const;

export interface OccupiedSpan extends Span {
  /** How many events it holds, where they are few. */
  events?: number;
}

/**
 * The spans of these runs that hold any event. It takes at most one query for each, and none for an empty span.
 * Once it has met many events, it takes the last `presumed` spans for occupied without looking.
 */
export async function survey(source: Source, runs: readonly Span[], presumed = 0): Promise<OccupiedSpan[]> {
  const occupied: OccupiedSpan[] = [];
  const limit = spanCount(runs) <= presumed ? TIMES_TO_PRESUME : TIMES_PER_QUERY;
  for (let left = runs; left.length; ) {
    const ranges = join(left).slice(0, RANGES_PER_QUERY);
    const options = source.query.options({ ...TIMES_ONLY, limit, batchSize: limit + 1 });
    const found = await source.events.find<{ t: Date }>(during(ranges), options).toArray();
    let run = 0;
    let span: OccupiedSpan | undefined;
    for (const time of found.map(({ t }) => t.getTime())) {
      while (time >= left[run].stop) run++;
      if (!span || time >= span.stop) {
        span = spanAt(spanStart(time, left[run].tier), left[run].tier);
        occupied.push(span);
      }
      span.events = (span.events ?? 0) + 1;
    }
    const cutShort = found.length === limit ? span : undefined;
    if (cutShort) cutShort.events = undefined;
    left = subtract(left, [{ start: -Infinity, stop: (cutShort ?? ranges[ranges.length - 1]).stop }]);
    if (cutShort && spanCount(left) <= presumed) return [...occupied, ...left.flatMap(spansOf)];
  }
  return occupied;
}

const lengthOf = ({ start, stop, tier }: Span): number => (stop - start) / tier;

const spanCount = (runs: readonly Span[]): number => runs.reduce((count, run) => count + lengthOf(run), 0);

const spansOf = (run: Span): Span[] =>
  Array.from({ length: lengthOf(run) }, (_, index) => spanAt(run.start + index * run.tier, run.tier));
