import { within } from "../../base/async.js";
import { timeOf } from "../../document/raw-events.js";
import { horizonFor } from "../../mongo/retention.js";
import type { Store } from "../../mongo/store.js";
import { type TypeSettings, typeSettings } from "../../mongo/type-settings.js";
import type { Run } from "../../spool/batch.js";

/** How long the settings stay fresh. Under steady load that grows, so that reading them costs ingest nothing. */
const FRESH = { leastMs: 25, mostMs: 1000, shareOfLoad: 0.25 };
/** A gap this long between batches ends a load. */
const PAUSE_MS = 50;
/** The longest that senders wait for the types' settings. After it, and while MongoDB is away, the last ones apply. */
const WAIT_MS = 250;
const AFTER_FAILURE_MS = 5000;

/** Tells which events are older than their type's retention keeps. They are taken, and no query ever sees them. */
export class Horizons {
  private settings = new Map<string, TypeSettings>();
  private readAt = -Infinity;
  private askedAt = -Infinity;
  private loadBegan = 0;
  private reading?: Promise<unknown>;

  constructor(private readonly store: Store) {}

  /** The number of such events, for each type that has any. No event is earlier than `earliest`. */
  async countExpired(runs: readonly Run[], earliest: number): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    // No retention is shorter than a second, so most live events need no look at the settings.
    if (earliest >= horizonFor(1000).getTime()) return counts;
    if (this.isStale()) {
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

  private isStale(): boolean {
    const now = performance.now();
    if (now - this.askedAt > PAUSE_MS) this.loadBegan = now;
    this.askedAt = now;
    const freshMs = Math.min(FRESH.leastMs + (now - this.loadBegan) * FRESH.shareOfLoad, FRESH.mostMs);
    return now - this.readAt > freshMs;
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
