import { InputError } from "../../base/errors.js";
import { BsonWriter } from "../../document/bson-writer.js";
import { DerivedIds, type IdSource, type Stamps } from "../../document/ids.js";
import { MAX_DOCUMENT_BYTES, writeData } from "../../document/packing.js";
import type { Event } from "../../event/event.js";
import { invalidEvent } from "../../event/validator.js";
import type { Batch, RunLabel } from "../../spool/batch.js";
import type { UnparsedEvent } from "./fast-path.js";
import { gather, type Stretch } from "./stretches.js";

// Beyond the size of the JSON. A writer asks for room before it knows how much of it a value takes.
const SPARE_BYTES = 2048;

export interface DraftParts {
  ids: IdSource;
  stamps: Stamps;
  blobThreshold: number | null;
  /** Throws if the batch may not hold these types together with a new one. */
  admitType(type: string, others: ReadonlySet<string>): void;
  /** Sees each event before it is written. Throws to refuse it. */
  screen(event: Event, index: number): void;
}

/** A batch in the making. Events are serialised as they are added, so that their objects die young. */
export class BatchBuilder {
  count = 0;
  readonly types = new Set<string>();
  private readonly runs = new Map<string, RunLabel>();
  private readonly stretches: Stretch[] = [];
  private readonly writer: BsonWriter;
  private readonly stamp: number;
  private hasIds = false;

  /** `sizeHint` is about the size of the input, if that is known. */
  constructor(
    private readonly parts: DraftParts,
    sizeHint = 256,
  ) {
    this.writer = new BsonWriter(sizeHint + SPARE_BYTES);
    this.stamp = parts.stamps.next();
  }

  /** Adds all of the events or, if one is refused, none. */
  add(events: Iterable<Event | UnparsedEvent>): void {
    const { writer, stretches } = this;
    const before = { count: this.count, runs: this.runs.size, stretches: stretches.length, length: writer.length };
    let stretch: Stretch | undefined;
    let index = 0;
    try {
      for (const event of events) {
        this.parts.screen(event, index);
        const run = this.runFor(event, index);
        if (stretch?.run !== run) {
          stretch = { run, start: writer.length, end: 0, count: 0, packed: false };
          stretches.push(stretch);
        }
        if (this.write(event, index++)) stretch.packed = true;
        stretch.end = writer.length;
        stretch.count++;
      }
    } catch (error) {
      this.count = before.count;
      stretches.length = before.stretches;
      writer.length = before.length;
      this.keepRuns(before.runs);
      throw error;
    }
  }

  toBatch(): Batch {
    const { ids } = this.parts;
    const digest = this.hasIds && ids instanceof DerivedIds ? ids.digest : undefined;
    return {
      stamp: this.stamp,
      digest,
      runs: gather(this.stretches, this.writer.bytes.subarray(0, this.writer.length)),
    };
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
  private write(event: Event | UnparsedEvent, index: number): boolean {
    const { id, time, data } = event;
    const { writer } = this;
    const { ids, stamps, blobThreshold } = this.parts;
    const start = writer.open();
    if (id === undefined) ids.write(writer, this.count, event);
    else writer.element("_id", id);
    writer.time(time);
    const packed = "writeData" in event ? event.writeData(writer) : writeData(writer, data, blobThreshold);
    if (id !== undefined) {
      // A retry must give each event the same distance from the batch's stamp; otherwise the clock is more exact.
      writer.element("r", ids instanceof DerivedIds ? stamps.reach(this.stamp + this.count) : stamps.next());
      this.hasIds = true;
    }
    writer.close(start);
    this.count++;
    const size = writer.length - start;
    if (size > MAX_DOCUMENT_BYTES) {
      throw invalidEvent(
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
