import type { Damage } from "./damage.js";
import { nextSoundRecord, payloadAt, RECORD_HEADER_BYTES, recordLength, SEGMENT_HEADER_BYTES } from "./format.js";
import type { Segment } from "./segment.js";

interface SpoolRecord {
  /** No other record of this spool ever has it. */
  position: number;
  /** The position after it. */
  end: number;
  payload: Buffer;
}

export interface Reading {
  records: SpoolRecord[];
  /** Where to read on. It may have moved though there are no records. */
  next: number;
}

/** Reads about `maxBytes` of a segment's records, or one record that is larger. */
export async function readSegment(segment: Segment, from: number, maxBytes: number, damage: Damage): Promise<Reading> {
  const { end } = segment;
  const base = Math.max(from, segment.start + SEGMENT_HEADER_BYTES);
  if (base >= end) return { records: [], next: end };
  let bytes = await segment.read(base, Math.min(Math.max(maxBytes, RECORD_HEADER_BYTES), end - base));
  const firstLength = recordLength(bytes, 0, base) ?? 0;
  if (firstLength > bytes.length) bytes = await segment.read(base, firstLength);

  const records: SpoolRecord[] = [];
  let next = base;
  for (let payload = payloadAt(bytes, 0, base); payload; payload = payloadAt(bytes, next - base, base)) {
    const position = next;
    next += RECORD_HEADER_BYTES + payload.length;
    records.push({ position, end: next, payload });
  }
  if (records.length) return { records, next };

  const rest = await segment.read(base, end - base);
  const resumesAt = nextSoundRecord(rest, 1, base);
  await damage.keep("damaged", base, rest.subarray(0, resumesAt));
  return { records, next: resumesAt < rest.length ? base + resumesAt : end };
}

const MAX_BYTES = 4 * 2 ** 20;

/** The newest durable records, so that a reader that keeps up needn't wait for the disk, or for a turn of the event loop. */
export class RecentRecords {
  private readonly records: SpoolRecord[] = [];
  /** Every record after this position is here. */
  private from = Number.POSITIVE_INFINITY;

  /** `after` is where the log ended before this record. */
  add(after: number, position: number, end: number, parts: readonly Buffer[]): void {
    this.forget(end - MAX_BYTES);
    if (end - position > MAX_BYTES) return;
    if (this.records.length === 0) this.from = after;
    this.records.push({ position, end, payload: Buffer.concat(parts) });
  }

  /** Lets go of the records that start before a position. */
  forget(position: number): void {
    while (this.records.length && this.records[0].position < position)
      this.from = (this.records.shift() as SpoolRecord).end;
  }

  read(from: number, maxBytes: number): Reading | undefined {
    const first = from < this.from ? -1 : this.records.findIndex(({ end }) => end > from);
    if (first < 0) return undefined;
    const limit = this.records[first].position + maxBytes;
    const records = this.records.slice(first).filter(({ end }, index) => index === 0 || end <= limit);
    return { records, next: records[records.length - 1].end };
  }
}
