import type { Document, FindOptions } from "mongodb";
import { EventWalker } from "../../document/walker.js";
import { rawBatches } from "../../mongo/internals/raw-batches.js";
import type { Source } from "../source.js";
import { during, inLots, type Range } from "../time/ranges.js";
import { type Block, timeAt } from "./block.js";
import { BlockBuilder } from "./block-builder.js";
import type { Selection } from "./selection.js";

export const IN_TIME_ORDER: FindOptions = { sort: { t: 1 }, allowDiskUse: true };
/** Small events are quick to read, so the time is looked at only after this many bytes. */
const BYTES_PER_LOOK = 16_384;

/** Whatever the filters find, as blocks of bounded size. */
export async function* scan(
  { query, events }: Source,
  selection: Selection,
  filters: Iterable<Document>,
  options: FindOptions,
): AsyncGenerator<Block> {
  let builder = new BlockBuilder(selection);
  let isSplit = false;
  for (const filter of filters) {
    for await (const batch of rawBatches(events, filter, query.options(options), { readAhead: true })) {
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

/** The events of the ranges, in order. */
export const scanRanges = (source: Source, selection: Selection, ranges: readonly Range[]): AsyncGenerator<Block> =>
  scan(source, selection, [...inLots(ranges)].map(during), IN_TIME_ORDER);
