import { timeOf } from "../../../document/raw-events.js";
import { spanStart, TIERS } from "../../../event/tiers.js";
import type { EventTraits } from "../../../mongo/collections.js";
import { hasSenderId, splitDocuments } from "../../../mongo/internals/raw-insert.js";
import type { Run } from "../../../spool/batch.js";
import type { SpooledBatch } from "../sink.js";

// No document is shorter than 36 bytes, so this also keeps within MongoDB's 100,000 documents a command.
const INSERT_BYTES = 2.5 * 2 ** 20;

/** Some of a run's documents. */
export interface Part {
  run: Run;
  documents: Buffer;
  /** How much earlier than their own stamps these events first arrived, if they are a retry. */
  lateBy: number;
}

/** All that some batches hold of one type. */
export interface TypeWrite extends EventTraits {
  type: string;
  /** Each fits one insert. */
  groups: Part[][];
}

/** `firstStamps` has the first arrival of the batches with a digest. */
export function writesByType(batches: readonly SpooledBatch[], firstStamps: ReadonlyMap<string, number>): TypeWrite[] {
  const byType = new Map<string, Part[]>();
  for (const { runs, stamp, digest = "" } of batches) {
    const lateBy = stamp - (firstStamps.get(digest) ?? stamp);
    for (const run of runs) {
      const parts = byType.get(run.type) ?? [];
      if (parts.length === 0) byType.set(run.type, parts);
      for (const documents of splitDocuments(run.documents, INSERT_BYTES)) parts.push({ run, documents, lateBy });
    }
  }
  return Array.from(byType, ([type, parts]) => ({
    type,
    groups: [...inGroups(parts)],
    packed: parts.some(({ run }) => run.packed),
    hasIds: parts.some(({ documents }) => hasSenderId(documents)),
  }));
}

/** Enough of the events' times to invalidate for all of them. Most lie in the shortest span of the one before. */
export function timesIn(parts: readonly Part[]): number[] {
  const times: number[] = [];
  let start = Number.NaN;
  for (const { documents } of parts) {
    for (let at = 0; at < documents.length; at += documents.readInt32LE(at)) {
      const time = timeOf(documents, at);
      if (time >= start && time < start + TIERS[0]) continue;
      start = spanStart(time, TIERS[0]);
      times.push(start);
    }
  }
  return times;
}

function* inGroups(parts: readonly Part[]): Generator<Part[]> {
  let group: Part[] = [];
  let bytes = 0;
  for (const part of parts) {
    if (group.length && bytes + part.documents.length > INSERT_BYTES) {
      yield group;
      group = [];
      bytes = 0;
    }
    group.push(part);
    bytes += part.documents.length;
  }
  yield group;
}
