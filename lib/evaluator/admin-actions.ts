import { parseDuration } from "../base/duration.js";
import { InputError } from "../base/errors.js";
import { DAY } from "../event/tiers.js";
import type { Caller } from "../http/caller.js";
import { purge } from "../mongo/cache-keeper.js";
import { ensurePackedIndex, eventsName } from "../mongo/collections.js";
import { dropType } from "../mongo/deletion.js";
import { addFieldIndex, dropFieldIndexes } from "../mongo/field-indexes.js";
import { markJournal } from "../mongo/journal.js";
import { horizonFor, moveHorizon, removeExpired } from "../mongo/retention.js";
import { indexesOf } from "../mongo/type-report.js";
import { changeSettings, settingsOf } from "../mongo/type-settings.js";
import type { Engine } from "../query/engine.js";
import { QueryError } from "../query/errors.js";
import { countMatching, deleteMatching } from "../query/events/delete.js";
import { storedName } from "../query/filters/pushdown.js";
import { parseEvents, parsePath } from "../query/language/parse.js";
import type { Query } from "../query/query.js";
import { bytes } from "../server/config/kinds.js";
import type { Parameters } from "./parameters.js";

type Action = (engine: Engine, type: string, given: Parameters) => Promise<object>;

const ALL_TIME = 8.64e15;

const eventsOf = ({ db }: Engine, type: string) => db.collection(eventsName(type));

function indexedName(given: Parameters): string {
  const name = storedName(parsePath(given.text("field") ?? ""));
  if (name) return name;
  throw given.invalid("field", "can't be indexed: it has a position in an array, or a name with a dot or a leading $");
}

export const listIndexes: Action = (engine, type) => indexesOf(eventsOf(engine, type));

export const addIndex: Action = async (engine, type, given) => {
  const name = indexedName(given);
  // Without a majority this fails, where a build would wait for one without end.
  await markJournal(engine.db);
  // A collector makes this with the first packed event, but it may not know yet that the type was deleted and begun anew.
  await ensurePackedIndex(engine.db, type);
  return { key: { [name]: 1, t: 1 }, created: await addFieldIndex(eventsOf(engine, type), name) };
};

export const dropIndex: Action = async (engine, type, given) => {
  const dropped = await dropFieldIndexes(eventsOf(engine, type), indexedName(given));
  if (dropped.length === 0)
    throw new InputError("not_found", `not found: ${type} has no index on ${given.text("field")}`);
  return { dropped };
};

/** A bare number is refused: 30 could be meant as days, and would keep 30 ms. */
function retentionIn(given: Parameters): number | undefined {
  const text = given.text("keep") ?? "";
  if (text === "off") return undefined;
  const length = /[a-z]$/.test(text) ? parseDuration(text) : undefined;
  // Months are counted at their longest, so that nothing goes early.
  const ms =
    length && ("ms" in length ? length.ms : (Math.floor(length.months / 12) * 366 + (length.months % 12) * 31) * DAY);
  if (ms && ms >= 1000 && ms <= 1000 * 366 * DAY) return ms;
  throw given.invalid("keep", "is neither off nor a length of time with its unit, such as 30d");
}

export const setRetention: Action = async (engine, type, given) => {
  const { db } = engine;
  const retention = retentionIn(given);
  const reopens = given.flag("reopen");
  const expiring = retention ? await eventsOf(engine, type).countDocuments({ t: { $lt: horizonFor(retention) } }) : 0;
  if (given.flag("dry-run"))
    return { retention: retention ?? null, horizon: retention ? horizonFor(retention) : null, expiring };
  await changeSettings(db, type, { retention });
  if (reopens) {
    await removeExpired(db, type);
    await changeSettings(db, type, { horizon: undefined });
  }
  if (retention) await moveHorizon(db, type, retention);
  return { retention: retention ?? null, horizon: (await settingsOf(db, type)).horizon ?? null, expiring };
};

export const setCacheSize: Action = async ({ db, caches, settings }, type, given) => {
  const size = bytes.read(given.text("size"));
  if (!size && given.text("size") !== "default") throw given.invalid("size", `is neither default nor ${bytes.wanted}`);
  await changeSettings(db, type, { cacheBytes: size });
  const cacheLimit = size ?? settings["cache-size"];
  await caches.trim(type, cacheLimit);
  return { cacheLimit };
};

export const clearCache: Action = async ({ db, decoded }, type) => {
  const removed = await purge(db, type);
  decoded.forget();
  return { removed };
};

/** Nothing is deleted unless the request names the type a second time. */
function isDryRun(type: string, given: Parameters): boolean {
  if (given.flag("dry-run")) return true;
  if (given.text("confirm") === type) return false;
  throw new QueryError("not_confirmed", "not confirmed", `add confirm=${type} to delete, or dry-run=1 to count`);
}

export const deleteType: Action = async (engine, type, given) => {
  const dryRun = isDryRun(type, given);
  const events = await eventsOf(engine, type).countDocuments({}, { hint: "_id_" });
  if (!dryRun) {
    await dropType(engine.db, type);
    engine.caches.forget(type);
    engine.decoded.forget();
  }
  return { type, events, deleted: !dryRun };
};

export async function deleteByExpression(query: Query, given: Parameters, caller: Caller): Promise<object> {
  // An unset shell variable must not widen a deletion to all of time.
  for (const name of ["start", "stop"])
    if (given.isEmpty(name)) throw new QueryError("invalid_parameter", `invalid ${name}`, "it is empty");
  const [start, stop] = [given.time("start"), given.time("stop")];
  const expression = parseEvents(given.expression());
  const { type } = expression;
  caller.requireType(type);
  const dryRun = isDryRun(type, given);
  const range = { start: start ?? -ALL_TIME, stop: stop ?? ALL_TIME };
  const events = await (dryRun ? countMatching : deleteMatching)(query, expression, range);
  const shown = (time?: number) => (time === undefined ? null : new Date(time));
  return { type, start: shown(start), stop: shown(stop), events, deleted: !dryRun };
}
