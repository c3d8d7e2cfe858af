import { after, before } from "node:test";
import { toEvent } from "#lib/document/document.js";
import { Mongod } from "./mongod.js";
import { startCollector } from "./servers.js";
import { eventually } from "./wait.js";

export const TIME = "2026-01-05T09:30:00.000Z";

export const event = (type, data, more) => ({ type, time: TIME, data, ...more });

/** The events of a type as they were sent, in the order of their times and then of their arrival. */
export async function storedEvents(db, type) {
  return (await db.collection(`${type}_events`).find({}, { useBigInt64: true }).sort({ t: 1, _id: 1 }).toArray()).map(
    toEvent,
  );
}

export const storedData = async (db, type) => (await storedEvents(db, type)).map(({ data }) => data);
export const countOf = (db, type) => db.collection(`${type}_events`).countDocuments();

/** A mongod for a file's tests. `rig.collector` and `rig.db` are shared; `rig.own(t, config)` gives a test its own. */
export function useCollector(config = {}) {
  const rig = {
    async own(t, ownConfig, options) {
      const { db, url } = rig.mongod.database();
      const collector = await startCollector({ "mongo-url": url, ...ownConfig }, options);
      t.after(() => collector.kill());
      return { db, collector };
    },
  };
  before(async () => {
    rig.mongod = await Mongod.start();
    const { db, url } = rig.mongod.database();
    rig.db = db;
    if (config) rig.collector = await startCollector({ "mongo-url": url, ...config });
  });
  after(async () => {
    await rig.collector?.kill();
    await rig.mongod.stop();
  });
  return rig;
}

/** Another collector with the same settings, and so the same data-dir unless that is overridden. */
export async function startAgain(t, collector, config, options) {
  const next = await startCollector({ ...collector.config, ...config }, options);
  t.after(() => next.kill());
  return next;
}

export const healthOf = async (collector) => (await collector.get("/health")).body;
export const drained = (collector) => eventually(async () => (await healthOf(collector)).spool.backlogBytes === 0);

/** Sends events, and resolves to `stored` or `spooled`. */
export const acknowledgementOf = async (collector, events, headers) =>
  (await collector.post("/1.0/event", events, headers)).headers.get("cuboid-acknowledged");
