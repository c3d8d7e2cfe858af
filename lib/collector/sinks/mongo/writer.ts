import { type Db, MongoServerError, type UUID } from "mongodb";
import { forEachConcurrently } from "../../../base/async.js";
import type { EventDocument } from "../../../document/document.js";
import { hasSenderId, readDocument, splitDocuments, timeOf } from "../../../document/raw-events.js";
import { eventsName } from "../../../mongo/collections.js";
import { DOCUMENT_FAULTS, isDocumentFault } from "../../../mongo/faults.js";
import { insertDocuments, type WriteFailure } from "../../../mongo/internals/raw-insert.js";
import { invalidate } from "../../../mongo/invalidate.js";
import type { Batch, Run } from "../../../spool/batch.js";
import type { Refusal } from "../../../spool/quarantine.js";
import { Replacer } from "./replace.js";

/** A run, with what its batch says of it. */
export interface TypeRun extends Pick<Batch, "stamp" | "digest"> {
  run: Run;
}

/** How a write fits in among the others. */
export interface Pacing {
  /** Whether it found MongoDB with no other write to do. */
  isAlone: boolean;
  /** Called when all that is left is the last invalidation. */
  onInserted(type: string): void;
}

/** Some of a run's documents, or just one. */
interface Slice {
  run: Run;
  documents: Buffer;
  /** How much earlier than their own stamps these events first arrived, if they are a retry. */
  lateBy: number;
}

interface Failed extends Slice {
  failure: WriteFailure;
}

// No document is shorter than 36 bytes, so this also keeps within MongoDB's 100,000 documents a command.
const INSERT_BYTES = 2.5 * 2 ** 20;
const HALVED_BYTES = 2 ** 16;
const { BadValue, DuplicateKey, TypeMismatch } = DOCUMENT_FAULTS;
const COLLECTION_UUID_MISMATCH = 361;

const hasId = ({ documents }: Slice): boolean => hasSenderId(documents);
const hasNoId = (slice: Slice): boolean => !hasId(slice);

/** Stores events of one type and invalidates its caches. Every step can be repeated without harm. */
export class TypeWriter {
  private readonly replacer: Replacer;

  /** `mostlyReplaces` says whether most ids are expected to be stored already. The write brings it up to date. */
  constructor(
    private readonly db: Db,
    private readonly type: string,
    private readonly uuid: UUID | undefined,
    public mostlyReplaces: boolean,
    private readonly pacing: Pacing,
  ) {
    this.replacer = new Replacer(db, type);
  }

  /** `firstStamps` has the first arrival of the batches with a digest. */
  async write(runs: readonly TypeRun[], firstStamps: ReadonlyMap<string, number>): Promise<Refusal[]> {
    const slices = runs.flatMap(({ run, stamp, digest = "" }) => {
      const lateBy = stamp - (firstStamps.get(digest) ?? stamp);
      return splitDocuments(run.documents, INSERT_BYTES).map((documents) => ({ run, documents, lateBy }));
    });
    const refusals: Refusal[][] = [];
    const groups = [...groupsThatFit(slices)];
    for (const group of groups) {
      refusals.push(await this.store(group));
      if (group === groups.at(-1)) this.pacing.onInserted(this.type);
      // Also when every event was there already: the attempt that stored them may have ended before this step.
      await invalidate(this.db, this.type, timesIn(group));
    }
    return refusals.flat();
  }

  private async store(slices: readonly Slice[]): Promise<Refusal[]> {
    // An insert that fails costs as much as a replacement, so where most would, replacing comes first.
    const first = this.mostlyReplaces ? singly(slices) : undefined;
    const rest = first ? [...first.filter(hasNoId), ...(await this.replaceStored(first.filter(hasId)))] : slices;
    // A retry's documents hold the wrong arrival, so those with an id can't be inserted as they are.
    const retried = singly(rest.filter(({ lateBy }) => lateBy > 0));
    const failed = await this.insertAll([...rest.filter(({ lateBy }) => lateBy === 0), ...retried.filter(hasNoId)]);
    const clashing = [...failed, ...retried].filter(hasId);
    const refused = [
      ...(await this.unlessStored(failed.filter(hasNoId))),
      ...(await this.upsert(await this.replaceStored(clashing))),
    ];
    const replaced = clashing.length + (first ? first.length - rest.length : 0);
    this.mostlyReplaces = replaced > 0 && replaced * 4 > (first ?? singly(slices)).length;
    return refused.map(refusal);
  }

  /**
   * A sender that waits for each batch leaves a core idle, and MongoDB gives a command one thread, so such a batch is
   * 10 to 20% quicker as two commands. A batch with ids stays whole, which keeps the versions of an id in order.
   */
  private async insertAll(slices: readonly Slice[]): Promise<Failed[]> {
    const [only] = slices;
    const isAlone = this.pacing.isAlone && slices.length === 1;
    if (!isAlone || only.documents.length < HALVED_BYTES || hasId(only)) return this.insert(slices);
    const failed: Failed[][] = [];
    const halves = splitDocuments(only.documents, only.documents.length * 0.55);
    await forEachConcurrently(halves.entries(), 2, async ([at, documents]) => {
      failed[at] = await this.insert([{ ...only, documents }]);
    });
    return failed.flat();
  }

  private async insert(slices: readonly Slice[]): Promise<Failed[]> {
    if (slices.length === 0) return [];
    let failures: WriteFailure[];
    try {
      const documents = slices.map((slice) => slice.documents);
      failures = await insertDocuments(this.db, eventsName(this.type), documents, this.uuid);
    } catch (error) {
      // Some faults of one document fail the whole command, so halve it until that one is found. These two codes are
      // then about the command itself.
      if (!(error instanceof MongoServerError) || error.code === BadValue || error.code === TypeMismatch) throw error;
      if (!isDocumentFault(error.code)) throw error;
      const singles = singly(slices);
      const half = singles.length >> 1;
      if (half) return [...(await this.insert(singles.slice(0, half))), ...(await this.insert(singles.slice(half)))];
      failures = [{ index: 0, code: Number(error.code), errmsg: error.message }];
    }
    if (failures.length === 0) return [];
    const singles = singly(slices);
    // The replacement judges an event with an id. In a clustered collection, some duplicate ids fail with odd codes.
    return toFailed(singles, failures, ({ index, code }) => hasId(singles[index]) && code !== COLLECTION_UUID_MISMATCH);
  }

  /** A failed insert is harmless if the event is there from an earlier attempt, whichever index or rule objected. */
  private async unlessStored(failed: readonly Failed[]): Promise<Failed[]> {
    const doubtful = failed.filter(
      ({ failure }) => failure.code !== DuplicateKey || Object.keys(failure.keyPattern ?? {}).join() !== "_id",
    );
    const events = doubtful.map(({ documents }) => readDocument(documents));
    const found = await this.replacer.findStored(events);
    const stored = new Set(found.map(({ _id }) => String(_id)));
    return doubtful.filter((_, index) => !stored.has(String(events[index]._id)));
  }

  /** Returns those that are still to be stored. */
  private async replaceStored(singles: readonly Slice[]): Promise<Slice[]> {
    const stored = await this.replacer.replaceStored(singles.map(withFirstArrival));
    return singles.filter((_, index) => !stored[index]);
  }

  private async upsert(singles: readonly Slice[]): Promise<Failed[]> {
    return singles.length ? toFailed(singles, await this.replacer.upsertEach(singles.map(withFirstArrival))) : [];
  }
}

function withFirstArrival({ documents, lateBy }: Slice): EventDocument {
  const event = readDocument(documents);
  event.r = (event.r as number) - lateBy;
  return event;
}

/** Each group fits one insert. */
function* groupsThatFit(slices: readonly Slice[]): Generator<Slice[]> {
  let group: Slice[] = [];
  let bytes = 0;
  for (const slice of slices) {
    if (group.length && bytes + slice.documents.length > INSERT_BYTES) {
      yield group;
      group = [];
      bytes = 0;
    }
    group.push(slice);
    bytes += slice.documents.length;
  }
  yield group;
}

function singly(slices: readonly Slice[]): Slice[] {
  return slices.flatMap(({ run, documents, lateBy }) =>
    splitDocuments(documents).map((document) => ({ run, documents: document, lateBy })),
  );
}

/** The events' times, but for those that repeat the one before. */
function timesIn(slices: readonly Slice[]): number[] {
  const times: number[] = [];
  let last = Number.NaN;
  for (const { documents } of slices) {
    for (let at = 0; at < documents.length; at += documents.readInt32LE(at)) {
      const time = timeOf(documents, at);
      if (time !== last) times.push(time);
      last = time;
    }
  }
  return times;
}

/** Throws at a failure that is neither excused nor known to be its document's fault, so that the write is tried again. */
function toFailed(
  singles: readonly Slice[],
  failures: readonly WriteFailure[],
  isExcused?: (failure: WriteFailure) => boolean,
): Failed[] {
  const transient = failures.find((failure) => !isDocumentFault(failure.code) && !isExcused?.(failure));
  if (transient) throw new MongoServerError(transient);
  return failures.map((failure) => ({ ...singles[failure.index], failure }));
}

function refusal({ run, documents, failure: { code, errmsg, errInfo } }: Failed): Refusal {
  const details = errInfo?.details ? `: ${JSON.stringify(errInfo.details)}` : "";
  return { run, document: documents, reason: `${errmsg || `MongoDB's error ${code}`}${details}`.slice(0, 1000) };
}
