// Decides which times come from stored parts and which from the events, and reads them together, in order.
import { isNamed, type Manifest, type NamedPart, type Part } from "../../mongo/manifests.js";
import type { Source } from "../source.js";
import { byStart, instantAt, type Range, subtract, union, within } from "../time/ranges.js";
import { type Block, rowAt, type Slice, sliceOf } from "./block.js";
import { loadBlocks, omittedIn, outlinesOf, type Reading } from "./parts.js";
import { scanRanges } from "./scan.js";
import type { Selection } from "./selection.js";

/** Fetching more than this share of a part's events one by one is no better than reading them all. */
const OMITTED_SHARE = 1 / 8;

export interface Wants {
  selection: Selection;
  arrivals?: boolean;
  /** Whether to read the events through several cursors at once. */
  inParallel?: boolean;
  /** Parts whose stored rows are of no interest. What has changed in them is still read. */
  skips?(part: Part): boolean;
}

/** A range that is read in one way: from a part or, without a reading, from the events. */
export interface Segment extends Range {
  reading?: Reading;
}

export interface Plan {
  segments: Segment[];
  /** The ranges that no part covers. */
  gaps: Range[];
  /** Parts that have left out what is needed. */
  lacking: NamedPart[];
  /** Parts whose blobs have gone. */
  lost: NamedPart[];
}

/** No segment lies in two of the ranges. `lost` names parts that are known to be so. */
export async function planFor(
  source: Source,
  manifests: readonly Manifest[],
  ranges: readonly Range[],
  { selection, skips }: Wants,
  lost?: string,
): Promise<Plan> {
  const parts = manifests.flatMap(({ parts }) => parts).filter((part) => within(ranges, part).length);
  const marks = union(manifests.flatMap((manifest) => within(manifest.marks, manifest)));
  const plan: Plan = { segments: [], gaps: subtract(ranges, parts), lacking: [], lost: [] };
  const named = parts.filter(isNamed).filter((part) => !skips?.(part));
  const outlines = await outlinesOf(source, named, selection);
  // What is settled without the events.
  const settled: Range[] = parts
    .filter((part) => part.rows === 0 || skips?.(part))
    .flatMap((part) => subtract([part], within(marks, part)));
  for (const [index, outline] of outlines.entries()) {
    const part = named[index];
    const omitted = typeof outline === "string" ? [] : omittedIn(outline, selection);
    if (outline === "lost" || part.name === lost) plan.lost.push(part);
    else if (outline === "lacking" || omitted.length > part.rows * OMITTED_SHARE) plan.lacking.push(part);
    else {
      const reading = { part, outline };
      const holes = union([...within(marks, part), ...omitted.map(instantAt)]);
      for (const range of subtract(within(ranges, part), holes)) plan.segments.push({ ...range, reading });
    }
  }
  const loose = subtract(ranges, union([...settled, ...plan.segments]));
  plan.segments = [...plan.segments, ...loose].sort(byStart);
  return plan;
}

export const readingsOf = (segments: readonly Segment[]): Reading[] => [
  ...new Set(segments.flatMap(({ reading }) => reading ?? [])),
];

/** The segments' rows in time order. `instead` reads a segment whose part has lost a blob. */
export async function* slicesOf(
  source: Source,
  segments: readonly Segment[],
  wants: Wants,
  instead: (ranges: Range[], lost: NamedPart) => AsyncIterable<Slice>,
): AsyncGenerator<Slice> {
  const { trace } = source.query;
  const stored = loadBlocks(source, readingsOf(segments), wants);
  const scanned = scanRanges(
    source,
    wants.selection,
    segments.filter(({ reading }) => !reading),
    wants.inParallel,
  );
  let next: Promise<IteratorResult<Block>> | undefined = scanned.next();
  next.catch(() => {});
  let loose: Block | undefined;
  let loaded: { reading?: Reading; block?: Block } = {};
  try {
    for (let at = 0; at < segments.length; at++) {
      const segment = segments[at];
      const { reading } = segment;
      if (reading) {
        if (loaded.reading !== reading) loaded = { reading, block: (await stored.next()).value };
        if (!loaded.block) {
          // The part's other segments go with it, and so do the holes between them.
          const last = segments.findLastIndex((other) => other.reading === reading);
          yield* instead(segments.slice(at, last + 1), reading.part);
          at = last;
          continue;
        }
        const slice = sliceOf(loaded.block, segment);
        if (slice.from < slice.to) yield slice;
        trace.add("columns", segment);
        continue;
      }
      let found = false;
      for (;;) {
        if (!loose) {
          loose = (await (next ?? scanned.next())).value;
          next = undefined;
          if (!loose) break;
        }
        const slice = { block: loose, from: rowAt(loose, segment.start), to: rowAt(loose, segment.stop) };
        found ||= slice.from < slice.to;
        if (slice.from < slice.to) yield slice;
        if (slice.to < loose.times.length) break;
        loose = undefined;
      }
      if (found) trace.add("scan", segment);
    }
  } finally {
    scanned.return(undefined).catch(() => {});
  }
}
