import { hostname } from "node:os";
import { within } from "../base/async.js";
import { expireHeartbeats, HEARTBEAT_MS, heartbeats } from "../mongo/heartbeats.js";
import type { Store } from "../mongo/store.js";
import type { Health } from "./health.js";

/** Writes the collector's health to the database every few seconds, for the dashboard. Returns what stops that. */
export function startHeartbeat(store: Store, id: string, health: () => Health): () => Promise<void> {
  let last = { at: Date.now(), accepted: 0 };
  let indexed = false;
  let beating: Promise<void> | undefined;

  const beat = async (stopped: boolean): Promise<void> => {
    const report = health();
    const now = { at: Date.now(), accepted: report.events.accepted };
    const eventsPerSecond = (1000 * (now.accepted - last.accepted)) / Math.max(now.at - last.at, 1);
    last = now;
    try {
      store.assertConnected();
      const heartbeat = {
        version: 1,
        at: new Date(),
        host: hostname(),
        stopped,
        eventsPerSecond,
        health: report,
      } as const;
      await heartbeats(store.db).replaceOne({ _id: id }, heartbeat, { upsert: true });
      if (!indexed) await expireHeartbeats(store.db);
      indexed = true;
    } catch {
      // The sink reports an outage, and the next beat makes up for this one.
    }
  };
  const tick = (): void => {
    beating ??= beat(false).finally(() => {
      beating = undefined;
    });
  };
  const timer = setInterval(tick, HEARTBEAT_MS).unref();
  tick();

  return async () => {
    clearInterval(timer);
    const lastBeat = Promise.resolve(beating).then(() => beat(true));
    await within(500, lastBeat);
  };
}
