import { messageOf } from "../base/errors.js";
import { columnsName, listTypes } from "../mongo/collections.js";
import { clearAbandoned } from "../mongo/deletion.js";
import { Manifests } from "../mongo/manifests.js";
import { moveHorizon, removeExpired } from "../mongo/retention.js";
import { type TypeSettings, typeSettings } from "../mongo/type-settings.js";
import type { Engine } from "../query/engine.js";

/** Columns leave memory when unused for this long, and with them any trace of events deleted elsewhere. */
const IDLE_COLUMNS_MS = 15 * 60_000;
/** The questions that have waited for the evaluator to start go first. */
const FIRST_ROUND_MS = 500;
/** Whoever writes to a cache trims it, so among many types each can wait for its turn. */
const MEASURED_PER_ROUND = 50;

/** Every evaluator looks after all types, so none is special. Each step can be repeated or run twice at once. */
export class Upkeep {
  private rounds = 0;
  private timer?: NodeJS.Timeout;
  private state: "waiting" | "running" | "wanted again" | "stopped" = "waiting";

  constructor(
    private readonly engine: Engine,
    private readonly intervalMs: number,
  ) {
    this.timer = setTimeout(() => this.wake(), Math.min(intervalMs, FIRST_ROUND_MS)).unref();
  }

  /** Starts a round now, or as soon as the present one has ended. */
  wake(): void {
    if (this.state === "running") this.state = "wanted again";
    if (this.state !== "waiting") return;
    this.state = "running";
    clearTimeout(this.timer);
    void this.attempt("the types", () => this.round()).then(() => {
      if (this.state === "stopped") return;
      this.timer = setTimeout(() => this.wake(), this.state === "running" ? this.intervalMs : 0).unref();
      this.state = "waiting";
    });
  }

  stop(): void {
    this.state = "stopped";
    clearTimeout(this.timer);
  }

  private async round(): Promise<void> {
    const { db, decoded } = this.engine;
    decoded.forget(IDLE_COLUMNS_MS);
    const all = new Map<string, TypeSettings>((await listTypes(db)).map((type) => [type, { _id: type, v: 1 }]));
    for await (const settings of typeSettings(db).find()) all.set(settings._id, settings);
    const turns = Math.ceil(all.size / MEASURED_PER_ROUND);
    this.rounds++;
    for (const [at, [type, settings]] of [...all].entries())
      if (this.state !== "stopped")
        await this.attempt(type, () => this.maintain(settings, (at + this.rounds) % turns === 0));
  }

  private async maintain(settings: TypeSettings, measures: boolean): Promise<void> {
    const { db, caches } = this.engine;
    const { _id: type, retention, horizon, cacheBytes = this.engine.settings["cache-size"] } = settings;
    await clearAbandoned(db, settings);
    if (retention) await moveHorizon(db, type, retention);
    if (retention || horizon) await removeExpired(db, type);
    if (!measures) return;
    await new Manifests(db.collection(columnsName(type))).sweep();
    await caches.trim(type, cacheBytes);
  }

  private async attempt(subject: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error) => {
      if (this.state !== "stopped")
        this.engine.log.warnSparingly("upkeep", subject, `can't look after ${subject}: ${messageOf(error)}`);
    });
  }
}
