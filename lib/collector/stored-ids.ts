import { ObjectId } from "mongodb";
import { InputError } from "../base/errors.js";
import { isTypeName } from "../event/type-name.js";
import { type BodyReader, bodyText } from "../http/body.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { parseJson } from "../json/json.js";
import { isObject, type Json } from "../json/value.js";
import { eventsName } from "../mongo/collections.js";
import type { Store } from "../mongo/store.js";
import type { Spool } from "../spool/spool.js";
import type { Pump } from "./sinks/pump.js";

const OBJECT_ID = /^[0-9a-f]{24}$/;
const SECOND_DIGITS = 8;
const MOST_IDS = 100_000;
const TIMEOUT_MS = 5000;

/**
 * Tells a sender which of some derived ids are stored, and so which keyed requests were made before. That is how
 * `cuboid import` finds where an earlier run ended. An id can't be guessed without the whole request, so `write` suffices.
 * It first waits a while for MongoDB to get all that is spooled, and answers 503 if some of it still waits.
 */
export function storedIdsRoute(store: Store, bodies: BodyReader, spool: Spool, pump: Pump): Route {
  const handle: Route["handle"] = async (request, response, caller) => {
    const { type, ids } = questionIn(parseJson(bodyText(request, await bodies.read(request, response)), 2));
    caller.requireType(type);
    const unavailable = (): never => {
      throw new InputError("database_unavailable", "unavailable: MongoDB is away");
    };
    const isSpoolDrained = spool.backlogBytes(pump.sink.name) === 0 || (await pump.delivered(spool.end));
    const isDrained = isSpoolDrained && pump.deferredBytes(type) === 0;
    if (!isDrained && pump.report().state !== "ok") unavailable();
    if (!isDrained) throw new InputError("unavailable", "unavailable: MongoDB is behind the spool");
    const events = store.db.collection(eventsName(type), { readPreference: "primary", timeoutMS: TIMEOUT_MS });
    // The range keeps a clustered collection from being scanned whole.
    const [$gte, $lte] = ["0", "f"].map((digit) => new ObjectId(ids[0].slice(0, SECOND_DIGITS).padEnd(24, digit)));
    const find = async (_id: object, limit: number): Promise<string[]> => {
      store.assertConnected();
      const found = await events.find({ _id }, { projection: { _id: 1 }, limit }).toArray();
      return found.map((event) => event._id.toHexString());
    };
    const stored = await find({ $gte, $lte, $in: ids.map((id) => new ObjectId(id)) }, ids.length).catch(unavailable);
    const empty = !stored.length && caller.mayRead() && !(await find({ $gte, $lte }, 1).catch(unavailable)).length;
    sendJson(response, { stored, empty });
  };
  return { method: "POST", path: "/1.0/event/stored", access: "write", handle };
}

function questionIn(body: Json): { type: string; ids: string[] } {
  const { type, ids } = isObject(body) ? body : { type: null, ids: null };
  const isId = (id: Json, _: number, all: Json[]): id is string =>
    typeof id === "string" && OBJECT_ID.test(id) && id.startsWith(String(all[0]).slice(0, SECOND_DIGITS));
  if (isTypeName(type) && Array.isArray(ids) && ids.length > 0 && ids.length <= MOST_IDS && ids.every(isId))
    return { type, ids };
  throw new InputError("invalid_body", `invalid body: send a type, and 1 to ${MOST_IDS} ids in hex, all of one second`);
}
