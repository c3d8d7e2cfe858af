import { within } from "../../base/async.js";
import { timeOf } from "../../document/raw-events.js";
import { horizonFor } from "../../mongo/retention.js";
import type { Store } from "../../mongo/store.js";
import { type TypeSettings, typeSettings } from "../../mongo/type-settings.js";
import type { Run } from "../../spool/batch.js";

const FRESH_MS = 25;
/** The longest that senders wait for the types' settings. After it, and while MongoDB is away, the last ones apply. */
const WAIT_MS = 250;
const AFTER_FAILURE_MS = 5000;

/** Tells which events are older than their type's retention keeps. They are taken, and no query ever sees them. */
export class Horizons {
  private settings = new Map<string, TypeSettings>();
  private readAt = -Infinity;
  private reading?: Promise<unknown>;

  constructor(private readonly store: Store) {}

  /** The number of such events, for each type that has any. No event is earlier than `earliest`. */
  async countExpired(runs: readonly Run[], earliest: number): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    // No retention is shorter than a second, so most live events need no look at the settings.
    if (earliest >= horizonFor(1000).getTime()) return counts;
    if (performance.now() - this.readAt > FRESH_MS) {
      this.reading ??= within(WAIT_MS, this.read());
      await this.reading;
    }
    for (const { type, documents } of runs) {
      const { horizon, retention } = this.settings.get(type) ?? {};
      const before = Math.max(Number(horizon ?? -Infinity), Number(retention ? horizonFor(retention) : -Infinity));
      for (let at = 0; earliest < before && at < documents.length; at += documents.readInt32LE(at))
        if (timeOf(documents, at) < before) counts.set(type, (counts.get(type) ?? 0) + 1);
    }
    return counts;
  }

  private async read(): Promise<void> {
    const limited = { $or: [{ horizon: { $exists: true } }, { retention: { $exists: true } }] };
    const found = await typeSettings(this.store.db)
      .find(limited, { projection: { horizon: 1, retention: 1 } })
      .toArray()
      .catch(() => undefined);
    if (found) this.settings = new Map(found.map((settings) => [settings._id, settings]));
    this.readAt = performance.now() + (found ? 0 : AFTER_FAILURE_MS);
    this.reading = undefined;
  }
}
