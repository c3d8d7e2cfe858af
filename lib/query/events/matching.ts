// Finds the events that pass filters. Columns tell at which times to look, and the events found there are judged again.
import type { Document, FindOptions } from "mongodb";
import { type Position, positionOf } from "../../document/order.js";
import { EventWalker } from "../../document/walker.js";
import { rawBatches } from "../../mongo/internals/raw-batches.js";
import { type Block, sliceOf, timeAt } from "../columns/block.js";
import { BlockBuilder } from "../columns/block-builder.js";
import { loadBlocks } from "../columns/parts.js";
import { planFor, readingsOf } from "../columns/plan.js";
import { type Need, Selection } from "../columns/selection.js";
import { eventsPassing, needsOfFilters } from "../filters/mask.js";
import { narrowingFor } from "../filters/pushdown.js";
import { type EventExpression, type Filter, withPresence } from "../language/syntax.js";
import type { Source } from "../source.js";
import { inLots, instantAt, type Range, union } from "../time/ranges.js";

const BYTES_PER_LOOK = 2 ** 18;
const INSTANTS_PER_FETCH = 5000;
/** Reading an event that fails costs about as much as looking up one time. */
const DENSE_SHARE = 1 / 3;

export interface Match extends Position {
  /** The event's BSON, as a view that keeps its whole batch in memory. */
  document: Buffer;
  /** Where it stands among columns that hold the further needs. */
  block: Block;
  row: number;
}

export const filtersOf = ({ members, filters }: EventExpression): Filter[] =>
  withPresence(filters, members === "all" ? [] : members);

/** Those of the events that MongoDB finds which pass the filters, in its order. */
export async function* matching(
  source: Source,
  filters: Filter[],
  found: Document,
  options: FindOptions,
  further: Need[] = [],
): AsyncGenerator<Match[]> {
  const { query } = source;
  const selection = Selection.of([...needsOfFilters(filters), ...further]);
  for await (const batch of rawBatches(source.events, found, query.options(options))) {
    const [event, again] = [new EventWalker(batch), new EventWalker(batch)];
    for (let more = event.next(); more; ) {
      const builder = new BlockBuilder(selection);
      const starts: number[] = [];
      for (
        const until = event.start + BYTES_PER_LOOK;
        more && event.start < until && !builder.isFull;
        more = event.next()
      ) {
        builder.add(event);
        starts.push(event.start);
      }
      const block = builder.finish();
      const mask = await eventsPassing(query, block, filters);
      await query.pause();
      yield starts.flatMap((start, row) => {
        if (!mask[row]) return [];
        const { time, arrival, tie } = positionOf(again.read(start));
        return { time, arrival, tie, document: again.document, block, row };
      });
    }
  }
}

/** The events that pass, the newest time first. `enough` is how many the caller expects to take. */
export async function* search(
  source: Source,
  filters: Filter[],
  range: Range,
  enough: number,
): AsyncGenerator<Match[]> {
  const narrowing = await narrowingFor(source.events, filters);
  const options = { sort: { t: -1 }, allowDiskUse: true, batchSize: enough } as const;
  const byColumns = filters.length > 0 && !narrowing.indexed;
  for await (const ranges of byColumns ? candidates(source, filters, range, enough) : [[range]])
    for (const lot of [...inLots(ranges)].reverse())
      yield* matching(source, filters, narrowing.among(lot).filter, options);
}

/** Lists of ranges, the newest list first, that hold all the events that pass. */
async function* candidates(source: Source, filters: Filter[], range: Range, enough: number): AsyncGenerator<Range[]> {
  const wants = { selection: Selection.of(needsOfFilters(filters)) };
  const segments = (await planFor(source, await source.listManifests([range]), [range], wants)).segments.reverse();
  const blocks = loadBlocks(source, readingsOf(segments), {});
  let current: { reading?: unknown; block?: Block; mask?: Uint8Array } = {};
  let [found, expected]: [Range[], number] = [[], 0];
  for (const { reading, ...segment } of segments) {
    if (reading && current.reading !== reading) {
      const block: Block | undefined = (await blocks.next()).value;
      current = { reading, block, mask: block && (await eventsPassing(source.query, block, filters)) };
    }
    const { block, mask } = current;
    if (!reading || !block || !mask) {
      found.push(segment);
      // A late event's own instant can wait for the rows around it.
      if (segment.stop - segment.start > 1000) expected = Infinity;
    } else {
      const { from, to } = sliceOf(block, segment);
      const times = passingTimes(block, mask, from, to);
      if (times.length > Math.max(enough, (to - from) * DENSE_SHARE))
        [found, expected] = [[...found, segment], Infinity];
      else {
        for (const time of times) {
          found.push(instantAt(time));
          if (++expected < Math.min(enough, INSTANTS_PER_FETCH)) continue;
          yield union(found.splice(0));
          expected = 0;
        }
      }
    }
    if (expected < Infinity) continue;
    yield union(found.splice(0));
    expected = 0;
  }
  if (found.length) yield union(found);
}

/** Each once, the newest first. */
function passingTimes(block: Block, mask: Uint8Array, from: number, to: number): number[] {
  const times: number[] = [];
  for (
    let row = to > from ? mask.lastIndexOf(1, to - 1) : -1;
    row >= from;
    row = row ? mask.lastIndexOf(1, row - 1) : -1
  )
    if (timeAt(block, row) !== times[times.length - 1]) times.push(timeAt(block, row));
  return times;
}
