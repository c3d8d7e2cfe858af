import type { Db } from "mongodb";
import { codeOf } from "../../../base/errors.js";
import { eventsName } from "../../../mongo/collections.js";
import { isPassingCode, isRefusal } from "../../../mongo/faults.js";
import {
  hasSenderId,
  type InsertFailure,
  insertDocuments,
  readDocument,
  splitDocuments,
} from "../../../mongo/internals/raw-insert.js";
import { invalidate } from "../../../mongo/invalidate.js";
import type { Refusal } from "../../../spool/quarantine.js";
import { type Part, timesIn } from "./parts.js";
import { findByIds, replaceEvents } from "./replace.js";

interface Item extends Omit<Part, "documents"> {
  document: Buffer;
}

const DUPLICATE_KEY = 11000;

/** Stores events of one type and invalidates its caches. Every step can be repeated without harm. */
export class TypeWriter {
  constructor(
    private readonly db: Db,
    private readonly type: string,
  ) {}

  async write(parts: readonly Part[]): Promise<Refusal[]> {
    const retried = itemsOf(parts.filter(({ lateBy }) => lateBy > 0));
    const fresh = parts.filter(({ lateBy }) => lateBy === 0);
    const retriedPlain = retried.filter(({ document }) => !hasSenderId(document));
    const inserted = [...fresh, ...retriedPlain.map(({ document, ...part }) => ({ ...part, documents: document }))];
    const failures = await this.insert(inserted);
    const items = failures.length ? itemsOf(inserted) : [];
    const failed = failures.map((failure) => ({ ...items[failure.index], failure }));

    const replacing = [...failed, ...retried].filter(({ document }) => hasSenderId(document));
    const refusals = [
      ...(await this.unlessStored(failed.filter(({ document }) => !hasSenderId(document)))),
      ...(await this.replace(replacing)),
    ];
    // Also when every event was there already: the attempt that stored them may have ended before this step.
    await invalidate(this.db, this.type, timesIn(parts));
    return refusals;
  }

  private async insert(parts: readonly Part[]): Promise<InsertFailure[]> {
    if (parts.length === 0) return [];
    try {
      const documents = parts.map((part) => part.documents);
      return lasting(await insertDocuments(this.db, eventsName(this.type), documents));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return itemsOf(parts).map((_, index) => ({ index, code: Number(codeOf(error)), errmsg: error.message }));
    }
  }

  /** A failed insert is harmless if the event is there from an earlier attempt, whichever index or rule objected. */
  private async unlessStored(items: readonly (Item & { failure: InsertFailure })[]): Promise<Refusal[]> {
    const doubtful = items.filter(
      ({ failure }) => failure.code !== DUPLICATE_KEY || Object.keys(failure.keyPattern ?? {}).join() !== "_id",
    );
    const events = doubtful.map(({ document }) => readDocument(document));
    const found = await findByIds(this.db, this.type, events, {}, { _id: 1 });
    const stored = new Set(found.map(({ _id }) => String(_id)));
    return doubtful
      .filter((_, index) => !stored.has(String(events[index]._id)))
      .map((item) => refusal(item, item.failure));
  }

  private async replace(items: readonly Item[]): Promise<Refusal[]> {
    if (items.length === 0) return [];
    const events = items.map(({ document, lateBy }) => {
      const event = readDocument(document);
      return { ...event, r: (event.r as number) - lateBy };
    });
    return lasting(await replaceEvents(this.db, this.type, events)).map((failure) =>
      refusal(items[failure.index], failure),
    );
  }
}

function itemsOf(parts: readonly Part[]): Item[] {
  return parts.flatMap(({ documents, ...part }) =>
    splitDocuments(documents).map((document) => ({ ...part, document })),
  );
}

/** Throws if any of the failures may pass, so that the whole write is tried again. */
function lasting(failures: InsertFailure[]): InsertFailure[] {
  const passing = failures.find(({ code }) => isPassingCode(code));
  if (passing) throw new Error(passing.errmsg);
  return failures;
}

function refusal({ run, document }: Item, { code, errmsg, errInfo }: InsertFailure): Refusal {
  const details = errInfo?.details ? `: ${JSON.stringify(errInfo.details)}` : "";
  return { run, document, reason: `${errmsg || `MongoDB's error ${code}`}${details}`.slice(0, 1000) };
}
