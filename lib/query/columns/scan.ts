import type { Document, FindOptions } from "mongodb";
import { rawBatches } from "../../mongo/internals/raw-batches.js";
import type { Path } from "../language/syntax.js";
import type { Source } from "../source.js";
import { during, join, type Span } from "../time/ranges.js";
import { BlockBuilder, type BuiltBlock } from "./block-builder.js";
import { fieldAt, RawEvents } from "./raw-events.js";

export const IN_TIME_ORDER: FindOptions = { sort: { t: 1 }, allowDiskUse: true };

/** Small events are quick to read, so size and time are looked at only now and then. */
const needsCheck = (builder: BlockBuilder, events: RawEvents) => builder.rows % 64 === 0 || events.decoded;

/** One block for each span, or nothing if together they are too large to hold. */
export async function scanSpans(source: Source, paths: Path[], spans: Span[]): Promise<BuiltBlock[] | undefined> {
  const { query } = source;
  const fields = paths.map(fieldAt);
  const blocks: BuiltBlock[] = [];
  let builder = new BlockBuilder(fields);
  let heldBytes = 0;
  const finishSpan = () => {
    heldBytes += builder.bytes;
    blocks.push(builder.finish(spans[blocks.length].start));
    builder = new BlockBuilder(fields);
  };
  for await (const batch of rawBatches(source.events, during(join(spans)), query.options(IN_TIME_ORDER))) {
    for (const events = new RawEvents(batch); events.next(); ) {
      while (events.time >= spans[blocks.length].stop) finishSpan();
      builder.add(events);
      if (!needsCheck(builder, events)) continue;
      if (builder.isFull(heldBytes)) return undefined;
      if (query.isOverdue()) await query.pause();
    }
  }
  while (blocks.length < spans.length) finishSpan();
  return blocks;
}

/** Whatever the filter finds, in blocks of bounded size that belong to no span. */
export async function* scanFreely(
  source: Source,
  paths: Path[],
  filter: Document,
  options: FindOptions,
): AsyncGenerator<BuiltBlock> {
  const { query } = source;
  const fields = paths.map(fieldAt);
  let builder = new BlockBuilder(fields);
  for await (const batch of rawBatches(source.events, filter, query.options(options))) {
    for (const events = new RawEvents(batch); events.next(); ) {
      builder.add(events);
      if (!needsCheck(builder, events)) continue;
      if (query.isOverdue()) await query.pause();
      if (!builder.isFull()) continue;
      yield builder.finish();
      builder = new BlockBuilder(fields);
    }
  }
  if (builder.rows) yield builder.finish();
}
