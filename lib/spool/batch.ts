import type { Granularity } from "../event/event.js";

/** What the events of a run have in common. */
export interface RunLabel {
  type: string;
  /** The sender's own name for the type, where it differs. */
  name?: string;
  granularity?: Granularity;
}

/** Events in the order sent, as the BSON documents that MongoDB will hold, back to back. */
export interface Run extends RunLabel {
  count: number;
  /** Some document has a packed value. */
  packed?: boolean;
  documents: Buffer;
}

/** The events of one request, and one record of the collector's spool. */
export interface Batch {
  /** The arrival, in microseconds since the epoch. */
  stamp: number;
  /** Of the idempotency key and the body, if there was a key and some event has an id. */
  digest?: string;
  /** The one sink that it is for, if it comes back from quarantine. */
  only?: string;
  runs: Run[];
}

export function encodeBatch({ runs, ...batch }: Batch): Buffer[] {
  const labels = runs.map(({ type, name, granularity, count, packed, documents }) => ({
    type,
    name,
    granularity,
    count,
    packed,
    bytes: documents.length,
  }));
  const head = Buffer.from(`\0\0\0\0${JSON.stringify({ ...batch, runs: labels })}`);
  head.writeUInt32LE(head.length - 4);
  return [head, ...joinAdjacent(runs.map(({ documents }) => documents))];
}

/** Hundreds of small parts cost more to checksum and write than their bytes do. */
function joinAdjacent(parts: Buffer[]): Buffer[] {
  if (parts.length < 2) return parts;
  const [{ buffer, byteOffset }] = parts;
  let end = byteOffset;
  for (const part of parts) {
    if (part.buffer !== buffer || part.byteOffset !== end) return parts;
    end += part.length;
  }
  return [Buffer.from(buffer, byteOffset, end - byteOffset)];
}

export function decodeBatch(payload: Buffer): Batch {
  let at = 4 + payload.readUInt32LE(0);
  const batch = JSON.parse(payload.toString("utf8", 4, at));
  for (const run of batch.runs) {
    run.documents = payload.subarray(at, at + run.bytes);
    at += run.bytes;
  }
  return batch;
}

export function countEvents(batches: readonly Batch[]): number {
  let total = 0;
  for (const { runs } of batches) for (const { count } of runs) total += count;
  return total;
}
