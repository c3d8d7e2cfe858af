// Writes parts. A first build, a patch and a merge are one operation: read a range as a query would, and store it anew.
import { ObjectId } from "mongodb";
import { DAY, spanStart } from "../../event/tiers.js";
import { bytesOf, isNamed, type Manifest, type NamedPart, type Part } from "../../mongo/manifests.js";
import type { Source } from "../source.js";
import { byStart, firstAfter, type Range, subtract, union, within } from "../time/ranges.js";
import { type Block, concatenate, keepCommonest, nodesOf, type Slice, timeAt } from "./block.js";
import { BLOCK_BYTES, BLOCK_ROWS, UNASKED } from "./block-builder.js";
import { encodeBlock } from "./codec.js";
import { sizeOf } from "./column.js";
import { planFor, slicesOf } from "./plan.js";
import { type Need, Selection } from "./selection.js";

export const DAYS_PER_CLAIM = 256;
/** A part that is smaller than this is merged with whatever is written beside it. */
const SMALL = { rows: 4096, bytes: 2 ** 18 };
/** A part may pass a block's size by this factor, so that a patch seldom cuts it in two. */
const SLACK = 1.5;
const MAX_WANTED = 64;
const MAX_BLOB_BYTES = 15 * 2 ** 20;
/** What an entry takes besides its value, and a part in its manifest, roughly. */
const ENTRY_BYTES = 150;

export interface Order {
  /** Gaps are filled and marked parts are patched where they meet these. */
  ranges: Range[];
  /** Parts to be built anew from the events, by name. */
  discard?: string[];
  /** Fields to hold from now on, though they are rare or large. */
  wanted?: Need[];
  /** After this time, of `performance.now()`, the work ends in the next gap. A patch that stopped might never reach the last part. */
  deadline?: number;
}

/** Returns the ranges that it has stored. It passes over the days that another builder holds. */
export async function build(source: Source, order: Order): Promise<Range[]> {
  const days = new Map<number, Range>();
  for (const { start, stop } of order.ranges)
    for (let day = spanStart(start, DAY); day < stop; day += DAY)
      days.set(day, { start: day, stop: Math.min(stop, day + DAY) });
  const all = [...days.values()];
  const built: Range[] = [];
  for (let from = 0; from < all.length; from += DAYS_PER_CLAIM) {
    await source.whereCaching(async () => {
      const claimed = await source.manifests.claim(all.slice(from, from + DAYS_PER_CLAIM));
      if (claimed.length) await new Rewrite(source, order, claimed, built).run();
    });
  }
  return union(built);
}

/** The ranges of a day that are to be stored anew. Each starts and stops on the edge of a part or a gap. */
function targetsIn(manifest: Manifest, ranges: Range[]): Range[] {
  const { parts, marks } = manifest;
  const asked = within(ranges, manifest);
  const marked = parts.filter((part) => within(asked, part).length && within(marks, part).length);
  const pieces = [
    ...parts.map((part) => ({ ...part, isDue: marked.includes(part) })),
    ...subtract(asked, parts).map((gap) => ({ ...gap, rows: 0, bytes: 0, isDue: true })),
  ].sort(byStart);
  // As in a binary counter, neighbours of like size merge, so a row is rewritten only a few times.
  const merges = (a: (typeof pieces)[0], b: (typeof pieces)[0]) => {
    const fits = (size: "rows" | "bytes", most: number) => {
      const [less, more] = [Math.min(a[size], b[size]), Math.max(a[size], b[size])];
      return more <= Math.max(SMALL[size], 2 * less) && less + more <= most;
    };
    return a.stop === b.start && (a.isDue || b.isDue) && fits("rows", BLOCK_ROWS) && fits("bytes", BLOCK_BYTES / 4);
  };
  const merged: typeof pieces = [];
  for (let piece of pieces) {
    while (merged.length && merges(merged[merged.length - 1], piece)) {
      const { start, rows, bytes } = merged.pop() as typeof piece;
      piece = { ...piece, start, rows: rows + piece.rows, bytes: bytes + piece.bytes, isDue: true };
    }
    merged.push(piece);
  }
  return merged.filter(({ isDue }) => isDue).map(({ start, stop }) => ({ start, stop }));
}

/** The work of one claim. */
class Rewrite {
  private readonly selection: Selection;
  private readonly changed = new Set<Manifest>();
  private fresh: [NamedPart, Uint8Array[]][] = [];
  private replaced: NamedPart[] = [];
  private stored: Range[] = [];

  constructor(
    private readonly source: Source,
    private readonly order: Order,
    private readonly manifests: Manifest[],
    private readonly built: Range[],
  ) {
    const asked = (order.wanted ?? []).map((need) => JSON.stringify(need));
    for (const manifest of manifests) {
      const discarded = manifest.parts.filter(isNamed).filter(({ name }) => order.discard?.includes(name));
      manifest.parts = manifest.parts.filter((part) => !discarded.includes(part as NamedPart));
      this.replaced.push(...discarded);
      manifest.wanted = [...new Set([...asked, ...manifest.wanted])].slice(0, Math.max(MAX_WANTED, asked.length));
    }
    const wanted = new Set(manifests.flatMap(({ wanted }) => wanted));
    this.selection = Selection.of(
      [...wanted].map((need) => JSON.parse(need)),
      { everything: true },
    );
  }

  async run(): Promise<void> {
    try {
      const targets = this.manifests.flatMap((manifest) => targetsIn(manifest, this.order.ranges));
      await this.rewrite(targets);
      await this.commit(true);
    } catch (error) {
      this.source.manifests.release(this.manifests).catch(() => {});
      throw error;
    }
  }

  private async *read(targets: Range[], manifests: Manifest[]): AsyncGenerator<Slice> {
    const { source } = this;
    // Building in the background leaves MongoDB's other threads to ingest.
    const wants = { selection: this.selection, arrivals: true, inParallel: source.query.question !== undefined };
    const { segments } = await planFor(source, manifests, targets, wants);
    yield* slicesOf(source, segments, wants, (ranges) =>
      this.read(
        ranges.map(({ start, stop }) => ({ start, stop })),
        [],
      ),
    );
  }

  private async rewrite(targets: Range[]): Promise<void> {
    const left = targets.map((target) => ({ ...target }));
    let batch = new Batch();
    /** Ends the part that is being gathered, and all before it. Returns whether to go on. */
    const cutAt = async (time: number): Promise<boolean> => {
      while (left.length && left[0].start < time) {
        const stop = Math.min(time, left[0].stop);
        this.replace({ start: left[0].start, stop }, batch);
        batch = new Batch();
        if (stop === left[0].stop) left.shift();
        else left[0].start = stop;
      }
      const rows = this.fresh.reduce((sum, [part]) => sum + part.rows + part.bytes / 16, 0);
      if (rows < BLOCK_ROWS / 4 || left.length === 0) return true;
      const hasRoom = [...this.changed].every((manifest) => bytesOf(manifest) < this.source.columnRoom);
      const isInGap = within(this.manifests[firstAfter(this.manifests, left[0].start)].parts, left[0]).length === 0;
      return (
        (await this.commit(false)) && !(isInGap && (!hasRoom || performance.now() > (this.order.deadline ?? Infinity)))
      );
    };
    for await (const slice of this.read(targets, this.manifests)) {
      const time = timeAt(slice.block, slice.from);
      const cut = time >= left[0].stop ? left[firstAfter(left, time)].start : batch.endsBefore(slice) && time;
      if (cut !== false && !(await cutAt(cut))) return;
      batch.add(slice);
      await this.source.query.pause();
    }
    await cutAt(Infinity);
  }

  /** Puts a part in the place of all that covered its range. */
  private replace(range: Range, batch: Batch): void {
    const manifest = this.manifests[firstAfter(this.manifests, range.start)];
    const part: Part = { ...range, rows: batch.rows, bytes: ENTRY_BYTES, first: batch.first, arrived: 0 };
    const block = batch.finish();
    if (block) {
      // The events of other parts may have been in the same scanned block.
      for (const field of nodesOf(block.data))
        field.omitted = field.omitted.filter((time) => time >= range.start && time < range.stop);
      keepCommonest(block.data, UNASKED.fields, this.selection);
      const blobs = encodeBlock(block);
      if (blobs.every(({ length }) => length <= MAX_BLOB_BYTES)) {
        part.name = new ObjectId().toHexString();
        part.bytes += blobs.reduce((sum, { length }) => sum + length + ENTRY_BYTES, 0);
        part.arrived = (block.arrivals as Float64Array).reduce((most, arrival) => Math.max(most, arrival), 0);
        this.fresh.push([part as NamedPart, blobs]);
      }
    }
    const isCovered = ({ start, stop }: Part) => start >= range.start && stop <= range.stop;
    this.replaced.push(...manifest.parts.filter(isCovered).filter(isNamed));
    // What is left of a part that has been cut in two keeps all its rows, and answers for less.
    manifest.parts = [...subtract(manifest.parts, [range]), part].sort(byStart);
    manifest.marks = subtract(manifest.marks, [range]);
    this.changed.add(manifest);
    this.stored.push(range);
  }

  /** Returns whether all the claims still stood. */
  private async commit(isLast: boolean): Promise<boolean> {
    const { source, fresh, replaced, stored } = this;
    const changed = isLast ? this.manifests : [...this.changed];
    [this.fresh, this.replaced, this.stored] = [[], [], []];
    this.changed.clear();
    // A mark says nothing where there is no part: a gap is read from the events in any case.
    for (const manifest of changed) manifest.marks = manifest.parts.flatMap((part) => within(manifest.marks, part));
    await source.manifests.saveBlobs(changed[0].token, fresh);
    const held = await source.manifests.commit(changed, { isLast });
    const isHeld = (range: Range) => within(held, range).length > 0;
    const unused = [...replaced.filter(isHeld), ...fresh.map(([part]) => part).filter((part) => !isHeld(part))];
    await source.manifests.removeBlobs(unused.map(({ name }) => name));
    this.built.push(...stored.filter(isHeld));
    source.noteWritten(fresh.reduce((sum, [part]) => sum + part.bytes, 0));
    return held.length === changed.length;
  }
}

/** The slices of the next part. */
class Batch {
  rows = 0;
  first = 0;
  private bytes = 0;
  private last = Number.NaN;
  private isSplit = false;
  private readonly slices: Slice[] = [];

  endsBefore(slice: Slice): boolean {
    if (this.rows === 0 || timeAt(slice.block, slice.from) === this.last) return false;
    // A scanned block that is followed by another was full, and can be stored as it is.
    if (this.isSplit || (this.slices.length === 1 && isScanned(this.slices[0]) && isScanned(slice))) return true;
    return this.rows + slice.to - slice.from > BLOCK_ROWS * SLACK || this.bytes + bytesIn(slice) > BLOCK_BYTES * SLACK;
  }

  add(slice: Slice): void {
    if (this.rows === 0) this.first = timeAt(slice.block, slice.from);
    this.rows += slice.to - slice.from;
    this.bytes += bytesIn(slice);
    this.last = timeAt(slice.block, slice.to - 1);
    this.isSplit ||= slice.block.isSplit === true;
    if (!this.isSplit) this.slices.push(slice);
  }

  finish(): Block | undefined {
    return this.rows && !this.isSplit ? concatenate(this.slices) : undefined;
  }
}

const isScanned = ({ block, from, to }: Slice): boolean =>
  block.isSplit !== undefined && to - from === block.times.length;
const knownBytes = new WeakMap<Block, number>();

function bytesIn({ block, from, to }: Slice): number {
  const bytes = knownBytes.get(block) ?? [...nodesOf(block.data)].reduce((sum, { column }) => sum + sizeOf(column), 0);
  knownBytes.set(block, bytes);
  return (bytes * (to - from)) / block.times.length;
}
