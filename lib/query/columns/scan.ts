import type { Document, FindOptions } from "mongodb";
import { EventWalker } from "../../document/walker.js";
import { rawBatches } from "../../mongo/internals/raw-batches.js";
import type { Source } from "../source.js";
import { during, inLots, type Range, subtract, within } from "../time/ranges.js";
import { type Block, timeAt } from "./block.js";
import { BlockBuilder } from "./block-builder.js";
import type { Selection } from "./selection.js";

export const IN_TIME_ORDER: FindOptions = { sort: { t: 1 }, allowDiskUse: true };
/** Small events are quick to read, so the time is looked at only after this many bytes. */
const BYTES_PER_LOOK = 16_384;

const CURSORS = 3;
/** A range is cut into stretches of time that hold about this much, which is one batch. */
const STRETCH = { bytes: 2.5 * 2 ** 20, firstShare: 1 / 256, growth: 16 };

/** Whatever the filter finds, as blocks of bounded size. */
export const scan = (
  source: Source,
  selection: Selection,
  filter: Document,
  options: FindOptions,
): AsyncGenerator<Block> => blocksOf(source, selection, batchesOf(source, filter, options));

/** The events of the ranges, in order. `inParallel` is for a long scan that somebody waits for. */
export function scanRanges(
  source: Source,
  selection: Selection,
  ranges: readonly Range[],
  inParallel = false,
): AsyncGenerator<Block> {
  async function* batches(): AsyncGenerator<Buffer> {
    for (const lot of inLots(ranges))
      yield* inParallel ? parallelBatches(source, lot) : batchesOf(source, during(lot), IN_TIME_ORDER);
  }
  return blocksOf(source, selection, batches());
}

const batchesOf = ({ query, events }: Source, filter: Document, options: FindOptions): AsyncGenerator<Buffer> =>
  rawBatches(events, filter, query.options(options), { readAhead: true });

/** MongoDB gives a cursor one thread, so the next stretches are asked for while the first is read. */
async function* parallelBatches(source: Source, ranges: readonly Range[]): AsyncGenerator<Buffer> {
  const open: { width: number; batches: AsyncGenerator<Buffer>; first: Promise<IteratorResult<Buffer>> }[] = [];
  let width = (ranges[ranges.length - 1].stop - ranges[0].start) * STRETCH.firstShare;
  try {
    for (let left = ranges; left.length || open.length; open.shift()) {
      while (left.length && open.length < CURSORS) {
        const stretch = { start: left[0].start, stop: left[0].start + Math.ceil(width) };
        const batches = batchesOf(source, during(within(left, stretch)), IN_TIME_ORDER);
        const first = batches.next();
        // A failure is met in its turn.
        first.catch(() => {});
        open.push({ width, batches, first });
        left = subtract(left, [stretch]);
      }
      let bytes = 0;
      for (let next = await open[0].first; !next.done; next = await open[0].batches.next()) {
        bytes += next.value.length;
        yield next.value;
      }
      width = Math.max(1, open[0].width * Math.min(STRETCH.bytes / bytes, STRETCH.growth));
    }
  } finally {
    for (const { batches } of open) batches.return(undefined).catch(() => {});
  }
}

async function* blocksOf(
  { query }: Source,
  selection: Selection,
  batches: AsyncIterable<Buffer>,
): AsyncGenerator<Block> {
  let builder = new BlockBuilder(selection);
  let isSplit = false;
  for await (const batch of batches) {
    const event = new EventWalker(batch);
    for (let stop = fill(builder, event, false); stop !== "end"; stop = fill(builder, event, stop === "full")) {
      if (stop === "full") {
        const block = builder.finishSorted();
        const splits = timeAt(block, block.times.length - 1) === event.time;
        yield { ...block, isSplit: isSplit || splits };
        isSplit = splits;
        builder = new BlockBuilder(selection);
      }
      if (query.isOverdue()) await query.pause();
    }
  }
  if (builder.rows) yield { ...builder.finishSorted(), isSplit };
}

/** Adds events for a short while. When the block is full, the walker stands on the first event that it lacks. */
function fill(builder: BlockBuilder, event: EventWalker, standsOnOne: boolean): "end" | "full" | "pause" {
  if (standsOnOne) builder.add(event);
  for (const until = event.end + BYTES_PER_LOOK; event.end < until; ) {
    if (!event.next()) return "end";
    if (builder.endsBefore(event.time)) return "full";
    builder.add(event);
  }
  return "pause";
}
