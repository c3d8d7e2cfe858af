// Alerts in MongoDB. A lone mongod has no transactions, so an evaluation is one atomic write: the new state with an
// outbox. The outbox is then copied to the history and to the targets' queue, under ids that make a second copy
// harmless, and is removed before the next evaluation.
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { Binary, type Collection, type Db, type Document, MongoBulkWriteError } from "mongodb";
import { codeOf } from "../../base/errors.js";
import { parseJson, stringifyJson } from "../../json/json.js";
import { ALL_AT_ONCE, createEvents, createIndex, eventsName } from "../../mongo/collections.js";
import { DOCUMENT_FAULTS, isDocumentFault } from "../../mongo/faults.js";
import { invalidate } from "../../mongo/invalidate.js";
import { QueryError } from "../../query/errors.js";
import type { Group } from "./judge.js";
import type { Rule } from "./rule.js";
import type { Notice, Outbox, RuleState } from "./state.js";

/** A document of `cuboid_alert_states`. What can be large is gzipped JSON. */
interface StoredState extends Pick<RuleState, "rule" | "salt" | "time" | "fields" | "error"> {
  _id: string;
  version: 1;
  groups: Binary;
  /** Whether the targets know of anything that is still going on. */
  standing: boolean;
  outbox?: Binary;
}

/** A document of `cuboid_notices`: one notice for one target. */
export interface QueuedNotice {
  _id: string;
  version: 1;
  target: string;
  alert: string;
  status: "waiting" | "delivered" | "refused";
  /** With `index`, the order of sending. */
  time: number;
  index: number;
  json: string;
  /** Why the last attempt failed. */
  error?: string;
  settled?: Date;
}

export interface QueueReport {
  alert: string;
  target: string;
  waiting: number;
  refused: number;
  error: string | null;
}

const HISTORY = "cuboid_alert";
const NOTICES = "cuboid_notices";
const KEEP_SECONDS = 7 * 86400;
const MAX_STATE_BYTES = 15 * 2 ** 20;

const pack = async (value: unknown): Promise<Binary> =>
  new Binary(await promisify(gzip)(stringifyJson(value), { level: 1 }));
const unpack = async <T>(packed: Binary): Promise<T> => parseJson(String(await promisify(gunzip)(packed.value()))) as T;

export class AlertStore {
  readonly rules: Collection<Rule>;
  private readonly states: Collection<StoredState>;
  private readonly notices: Collection<QueuedNotice>;
  private indexed = false;

  constructor(private readonly db: Db) {
    this.rules = db.collection("cuboid_alerts", { ignoreUndefined: true });
    this.states = db.collection("cuboid_alert_states", { ignoreUndefined: true });
    this.notices = db.collection(NOTICES, { ignoreUndefined: true });
  }

  allRules(): Promise<Rule[]> {
    return this.rules.find({}, ALL_AT_ONCE).toArray();
  }

  async stateIds(): Promise<string[]> {
    return (await this.states.find({}, { projection: { _id: 1 }, ...ALL_AT_ONCE }).toArray()).map(({ _id }) => _id);
  }

  /** For readers. */
  async *read(filter: Document): AsyncGenerator<RuleState> {
    for await (const stored of this.states.find(filter, { projection: { outbox: 0 } })) yield await decode(stored);
  }

  /** For the rule's next evaluation, so it first publishes what an earlier one has left. */
  async load(_id: string): Promise<RuleState | undefined> {
    const stored = await this.states.findOne({ _id });
    if (stored?.outbox) await this.publish(stored, await unpack(stored.outbox));
    return stored ? decode(stored) : undefined;
  }

  /** Stores a state in place of the one of `previousTime`, and publishes its outbox. False if another was first. */
  async commit(state: RuleState, previousTime: number, outbox: Outbox): Promise<boolean> {
    const { groups, told, ...head } = state;
    const isEmpty = outbox.history.length + outbox.notices.length === 0;
    const stored: StoredState = {
      _id: state.rule._id,
      version: 1,
      ...head,
      groups: await pack([[...groups.values()], [...told]]),
      standing: told.size > 0 || !!state.error,
      outbox: isEmpty ? undefined : await pack(outbox),
    };
    if (stored.groups.length() + (stored.outbox?.length() ?? 0) > MAX_STATE_BYTES)
      throw new QueryError(
        "too_many_groups",
        "too many groups",
        "their names don't fit in 15 MiB; group by shorter fields",
      );
    try {
      const previous = { _id: stored._id, salt: state.salt, time: previousTime };
      const result = await this.states.replaceOne(previous, stored, { upsert: previousTime === 0 });
      if (result.matchedCount + result.upsertedCount === 0) return false;
    } catch (error) {
      if (codeOf(error) === DOCUMENT_FAULTS.DuplicateKey) return false;
      throw error;
    }
    if (!isEmpty) await this.publish(stored, outbox);
    return true;
  }

  async remove({ rule, salt, time }: RuleState): Promise<void> {
    await this.states.deleteOne({ _id: rule._id, salt, time });
  }

  nextNotices(target: string): Promise<QueuedNotice[]> {
    return this.notices.find({ status: "waiting", target }).sort({ time: 1, index: 1 }).limit(100).toArray();
  }

  /** A settled notice is kept for a while, so that a second copy of its outbox can't queue it again. */
  async settle({ _id }: QueuedNotice, status: QueuedNotice["status"], error?: string): Promise<void> {
    const settled = status === "waiting" ? undefined : new Date();
    await this.notices.updateOne({ _id, status: "waiting" }, { $set: { status, error, settled } });
  }

  /** For each rule and target that has any, the notices that wait or were refused. */
  report(): Promise<QueueReport[]> {
    const countOf = (status: string) => ({ $sum: { $cond: [{ $eq: ["$status", status] }, 1, 0] } });
    const latest = { $max: { $cond: ["$error", { time: "$time", error: "$error" }, null] } };
    return this.notices
      .aggregate<QueueReport>([
        { $match: { status: { $in: ["waiting", "refused"] } } },
        {
          $group: {
            _id: { alert: "$alert", target: "$target" },
            waiting: countOf("waiting"),
            refused: countOf("refused"),
            latest,
          },
        },
        {
          $project: {
            _id: 0,
            alert: "$_id.alert",
            target: "$_id.target",
            waiting: 1,
            refused: 1,
            error: { $ifNull: ["$latest.error", null] },
          },
        },
      ])
      .toArray();
  }

  private async publish({ _id, salt, time }: StoredState, { history, notices }: Outbox): Promise<void> {
    if (notices.length && !this.indexed) {
      await createIndex(this.db, NOTICES, { status: 1, target: 1, time: 1, index: 1 });
      await createIndex(this.db, NOTICES, { settled: 1 }, { expireAfterSeconds: KEEP_SECONDS });
      this.indexed = true;
    }
    const queued = notices.flatMap(({ notice, targets }, index) =>
      targets.map((target): QueuedNotice => {
        const id = `${salt} ${time} ${index} ${target}`;
        return { _id: id, version: 1, target, alert: _id, status: "waiting", time, index, json: stringifyJson(notice) };
      }),
    );
    await insertOnce(this.db, NOTICES, queued);
    if (history.length) {
      await createEvents(this.db, HISTORY, { hasIds: true });
      await insertOnce(
        this.db,
        eventsName(HISTORY),
        history.map((notice) => historyEvent(notice, time)),
      );
      await invalidate(this.db, HISTORY, [time]);
    }
    await this.states.updateOne({ _id, salt, time }, { $unset: { outbox: 1 } });
  }
}

async function decode({ rule, salt, time, fields, error, groups: packed }: StoredState): Promise<RuleState> {
  const [groups, told] = await unpack<[Group[], [string, object][]]>(packed);
  const keyed = groups.map((group) => [stringifyJson(group.group), group] as const);
  return { rule, salt, time, fields, error, groups: new Map(keyed), told: new Map(told) };
}

function historyEvent(notice: Notice, time: number): Document {
  // An object in a group may have names that the driver takes for its own.
  const members = Object.entries(notice.group ?? {}).map(([field, value]) => [
    field,
    value && typeof value === "object" ? stringifyJson(value) : value,
  ]);
  return {
    _id: notice.key,
    t: new Date(time),
    d: { ...notice, group: notice.group && new Map(members as [string, unknown][]) },
    r: time * 1000,
  };
}

/** A document that is there already, or that a user's validator refuses, must not hold up the rule. */
async function insertOnce(db: Db, name: string, documents: Document[]): Promise<void> {
  if (documents.length === 0) return;
  try {
    await db.collection(name).insertMany(documents, { ordered: false });
  } catch (error) {
    const failed =
      error instanceof MongoBulkWriteError && !error.result.getWriteConcernError() ? [error.writeErrors].flat() : [];
    if (failed.length === 0 || !failed.every(({ code }) => isDocumentFault(code))) throw error;
  }
}
