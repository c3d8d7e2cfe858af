// rules → scheduler → judge → a state with its outbox → the history, and a queue for each target → notifier
import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { Counter, type Registry } from "prom-client";
import { within } from "../../base/async.js";
import { messageOf } from "../../base/errors.js";
import type { Route } from "../../http/service.js";
import type { Engine } from "../../query/engine.js";
import type { Config } from "../../server/config/keys.js";
import { addSampledMetric, type Samples } from "../../server/prometheus.js";
import { STATES } from "./judge.js";
import { Notifier } from "./notifier.js";
import { alertRoutes } from "./routes.js";
import { Scheduler } from "./scheduler.js";
import { AlertStore } from "./store.js";

const POLL_MS = 1000;
const OUTAGE_MS = 120_000;
const CLOSING_MS = 2000;

export class Alerts {
  readonly routes: Route[];
  private readonly stopping = new AbortController();
  private readonly store: AlertStore;
  private readonly scheduler: Scheduler;
  private readonly notifiers: Notifier[];
  private readonly publicUrl: string | null;
  private readonly timer = setInterval(() => this.poll(), POLL_MS).unref();
  private readonly attempts = new Counter({
    name: "cuboid_alert_notices_total",
    help: "Attempts to send a notice: delivered, refused for good, or failed and to be made again.",
    labelNames: ["target", "outcome"],
    registers: [],
  });
  private polling?: Promise<void>;
  private reachedAt = performance.now();
  private isOutageAnnounced = false;

  constructor(
    private readonly engine: Engine,
    config: Config,
  ) {
    const { db, log } = engine;
    const { signal } = this.stopping;
    setMaxListeners(0, signal);
    const port = config["evaluator-port"];
    const publicUrl =
      config["public-url"] ?? (port ? `${config["tls-cert"] ? "https" : "http"}://localhost:${port}` : null);
    const store = new AlertStore(db);
    const notifiers = config["alert-targets"].map(
      (target) => new Notifier(target, { db, store, log, publicUrl, signal, attempts: this.attempts }),
    );
    this.scheduler = new Scheduler(engine, store, publicUrl, signal, () => {
      for (const notifier of notifiers) notifier.wake();
    });
    this.routes = alertRoutes({ engine, store, notifiers, publicUrl, onChange: () => this.poll() });
    this.store = store;
    this.notifiers = notifiers;
    this.publicUrl = publicUrl;
  }

  register(registry: Registry): void {
    const { scheduler, store, notifiers } = this;
    const groups = (): Samples => {
      const all = scheduler.states.flatMap(({ groups }) => [...groups.values()]);
      return STATES.map((state) => [{ state }, all.filter((group) => group.state === state).length]);
    };
    const waiting = async (): Promise<Samples> => {
      const queues = notifiers.length ? await within(POLL_MS, store.report()).catch(() => undefined) : undefined;
      if (!queues) return [];
      const empty = notifiers.map(({ target }) => ({ target: target.name, waiting: 0 }));
      return [...empty, ...queues].map(({ target, waiting }) => [{ target }, waiting]);
    };
    registry.registerMetric(this.attempts);
    registry.registerMetric(scheduler.evaluations);
    addSampledMetric(
      registry,
      "cuboid_alert_groups",
      "The groups of the rules that this evaluator holds.",
      groups,
      "state",
    );
    addSampledMetric(
      registry,
      "cuboid_alert_notices_waiting",
      "Notices that a target has yet to take.",
      waiting,
      "target",
    );
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.stopping.abort();
    // Another evaluator then takes over at once.
    const resign = () => Promise.allSettled([this.scheduler, ...this.notifiers].map(({ leader }) => leader.resign()));
    await within(CLOSING_MS, Promise.resolve(this.polling).then(resign));
  }

  private poll(): void {
    if (!this.isOutageAnnounced && performance.now() - this.reachedAt > OUTAGE_MS) this.announceDatabaseState("error");
    if (this.polling) return;
    const work = () =>
      Promise.all([this.scheduler.refresh(), ...this.notifiers.map(({ leader }) => leader.campaign())]);
    this.polling = this.engine
      .run(this.stopping.signal, work, 0)
      .then(() => {
        this.reachedAt = performance.now();
        if (this.isOutageAnnounced) this.announceDatabaseState("resolved");
      })
      .catch((error) => this.engine.log.debug(() => `can't read the alert rules: ${messageOf(error)}`))
      .finally(() => {
        this.polling = undefined;
      });
  }

  private announceDatabaseState(state: "error" | "resolved"): void {
    this.isOutageAnnounced = state === "error";
    const notice = {
      key: randomUUID().replaceAll("-", ""),
      alert: null,
      name: "Cuboid can't use MongoDB",
      state,
      reason: state === "error" ? "MongoDB has been away for 2 minutes, so no rule is evaluated" : "MongoDB is back",
      group: null,
      value: null,
      time: new Date().toISOString(),
      url: this.publicUrl && `${this.publicUrl}/#/status`,
    };
    for (const notifier of this.notifiers) notifier.announceDatabaseState(notice);
  }
}
