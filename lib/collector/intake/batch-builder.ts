import { InputError } from "../../base/errors.js";
import { BsonWriter } from "../../document/bson-writer.js";
import { DerivedIds, type IdSource, type Stamps } from "../../document/ids.js";
import { MAX_DOCUMENT_BYTES, writeData } from "../../document/packing.js";
import type { Event } from "../../event/event.js";
import { EventError } from "../../event/validator.js";
import type { Batch, Run, RunLabel } from "../../spool/batch.js";
import type { TranscodedEvent } from "./fast-path.js";

// Beyond the size of the JSON. A writer asks for room before it knows how much of it a value takes.
const SPARE_BYTES = 2048;

interface BatchParts {
  ids: IdSource;
  stamps: Stamps;
  blobThreshold: number | null;
  /** Throws if the batch may not hold these types together with a new one. */
  admitType(type: string, others: ReadonlySet<string>): void;
  /** Sees each event before it is written. Throws to refuse it. */
  check(event: Event, index: number): void;
}

/** Documents of one run that follow each other. */
interface DocumentRange {
  run: RunLabel;
  start: number;
  end: number;
  count: number;
  packed: boolean;
}

/** A batch in the making. Events are serialised as they are added, so that their objects die young. */
export class BatchBuilder {
  count = 0;
  readonly types = new Set<string>();
  /** No event has an earlier time. */
  earliest = Infinity;
  private readonly runs = new Map<string, RunLabel>();
  private readonly ranges: DocumentRange[] = [];
  private readonly writer: BsonWriter;
  private readonly stamp: number;
  private readonly isKeyed: boolean;
  private hasIds = false;

  /** `sizeHint` is about the size of the input, if that is known. */
  constructor(
    private readonly parts: BatchParts,
    sizeHint = 256,
  ) {
    this.writer = new BsonWriter(sizeHint + SPARE_BYTES);
    this.stamp = parts.stamps.next();
    this.isKeyed = parts.ids instanceof DerivedIds;
  }

  /** Adds all of the events or, if one is refused, none. */
  add(events: Iterable<Event | TranscodedEvent>): void {
    const { writer, ranges } = this;
    const before = { count: this.count, runs: this.runs.size, ranges: ranges.length, length: writer.length };
    if (this.count && !this.isKeyed) this.parts.stamps.next();
    let range: DocumentRange | undefined;
    let index = 0;
    try {
      for (const event of events) {
        this.parts.check(event, index);
        const run = this.runFor(event, index);
        if (range?.run !== run) {
          range = { run, start: writer.length, end: 0, count: 0, packed: false };
          ranges.push(range);
        }
        if (this.write(event, index++)) range.packed = true;
        range.end = writer.length;
        range.count++;
      }
    } catch (error) {
      this.count = before.count;
      ranges.length = before.ranges;
      writer.length = before.length;
      this.keepRuns(before.runs);
      throw error;
    }
  }

  toBatch(): Batch {
    const { ids } = this.parts;
    const digest = this.hasIds && ids instanceof DerivedIds ? ids.digest : undefined;
    return { stamp: this.stamp, digest, runs: toRuns(this.ranges, this.writer.bytes.subarray(0, this.writer.length)) };
  }

  private runFor({ type, name, granularity }: Event, index: number): RunLabel {
    const key = name === undefined && granularity === undefined ? type : `${type} ${granularity} ${name}`;
    let run = this.runs.get(key);
    if (!run) {
      if (!this.types.has(type)) this.admitType(type, index);
      run = { type, name, granularity };
      this.runs.set(key, run);
      this.types.add(type);
    }
    return run;
  }

  private admitType(type: string, index: number): void {
    try {
      this.parts.admitType(type, this.types);
    } catch (error) {
      // With the index, a client can leave out this event and send the rest.
      throw error instanceof InputError
        ? new InputError(error.code, error.message, { ...error.details, index })
        : error;
    }
  }

  /** Returns whether it packed anything. */
  private write(event: Event | TranscodedEvent, index: number): boolean {
    const { id, time } = event;
    const { writer, isKeyed } = this;
    const { ids, stamps, blobThreshold } = this.parts;
    // A retry must give each event the same distance from the batch's stamp.
    const arrival = isKeyed ? stamps.reach(this.stamp + this.count) : stamps.following();
    const start = writer.open();
    if (id === undefined) ids.write(writer, arrival, this.count, event);
    else writer.element("_id", id);
    writer.time(time);
    let packed: boolean;
    if ("elements" in event) {
      writer.append(event.elements);
      packed = event.packed;
    } else packed = writeData(writer, event.data, blobThreshold);
    // Only a fresh ObjectId tells the arrival by itself.
    if (id !== undefined || isKeyed) writer.element("r", arrival);
    if (id !== undefined) this.hasIds = true;
    writer.close(start);
    this.count++;
    if (time < this.earliest) this.earliest = time;
    const size = writer.length - start;
    if (size > MAX_DOCUMENT_BYTES) {
      throw new EventError(
        "event_too_large",
        "event too large",
        index,
        `takes ${size} bytes even when packed; the most is ${MAX_DOCUMENT_BYTES}`,
      );
    }
    return packed;
  }

  private keepRuns(count: number): void {
    if (this.runs.size === count) return;
    for (const key of [...this.runs.keys()].slice(count)) this.runs.delete(key);
    this.types.clear();
    for (const { type } of this.runs.values()) this.types.add(type);
  }
}

/** Joins the ranges of each run. The runs lie back to back in one buffer: the given one, if they do so there. */
function toRuns(ranges: readonly DocumentRange[], documents: Buffer): Run[] {
  const totals = new Map<RunLabel, { count: number; packed: boolean; bytes: number; next: number }>();
  let inOrder = true;
  let last: RunLabel | undefined;
  for (const { run, start, end, count, packed } of ranges) {
    const total = totals.get(run);
    if (total) {
      total.count += count;
      total.packed ||= packed;
      total.bytes += end - start;
      inOrder &&= run === last;
    } else totals.set(run, { count, packed, bytes: end - start, next: 0 });
    last = run;
  }

  const sorted = inOrder ? documents : Buffer.allocUnsafe(documents.length);
  let end = 0;
  const runs = Array.from(totals, ([{ type, name, granularity }, total]) => {
    const { count, packed, bytes } = total;
    total.next = end;
    end += bytes;
    return { type, name, granularity, count, packed: packed || undefined, documents: sorted.subarray(total.next, end) };
  });
  for (const { run, start, end } of inOrder ? [] : ranges) {
    const total = totals.get(run) as { next: number };
    total.next += documents.copy(sorted, total.next, start, end);
  }
  return runs;
}
