import type { Db, Document } from "mongodb";
import { within } from "../base/async.js";
import { messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { ensureEvents, eventsName } from "./collections.js";
import { invalidate } from "./invalidate.js";

const FLUSH_MS = 1000;
const CLOSING_MS = 5000;
const MAX_WAITING = 50_000;

type MetaType = "cube_request" | "cube_compute";

/** Records Cube's events about the servers' own work. They skip the spool, so an outage or a crash loses some. */
export class MetaEvents {
  private waiting = new Map<MetaType, { t: Date; d: Document }[]>();
  /** Times that may have been stored and are still to be invalidated. */
  private readonly unsettled = new Map<MetaType, number[]>();
  private flushed = Promise.resolve();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly db: Db,
    private readonly log: Log,
  ) {}

  /** `path` has no query string, and `method` is HTTP's or "WebSocket". */
  request(ip: string, path: string, method: string): void {
    this.record("cube_request", { ip, path, method });
  }

  compute(expression: string, ms: number): void {
    this.record("cube_compute", { expression, ms: Math.round(ms) });
  }

  async close(): Promise<void> {
    // A frozen database must not keep a server from stopping.
    await within(CLOSING_MS, this.flush());
    clearTimeout(this.timer);
  }

  private record(type: MetaType, d: Document): void {
    const events = this.waiting.get(type) ?? [];
    if (events.length < MAX_WAITING) events.push({ t: new Date(), d });
    this.waiting.set(type, events);
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }

  private flush(): Promise<void> {
    this.flushed = this.flushed.then(async () => {
      const batches = this.waiting;
      this.waiting = new Map();
      this.timer = undefined;
      for (const [type, events] of batches) {
        await this.store(type, events).catch((error) =>
          this.log.warnSparingly("meta events", type, `can't record ${type}: ${messageOf(error)}`),
        );
      }
    });
    return this.flushed;
  }

  private async store(type: MetaType, events: { t: Date; d: Document }[]): Promise<void> {
    await ensureEvents(this.db, type, { create: true });
    const times = [...(this.unsettled.get(type) ?? []), ...new Set(events.map(({ t }) => t.getTime()))];
    this.unsettled.set(type, times);
    await this.db.collection(eventsName(type)).insertMany(events);
    await invalidate(this.db, type, times);
    this.unsettled.delete(type);
  }
}
