// Builds columns before anyone asks. It looks at each type now and then, and hands the work to a thread.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { within } from "../../base/async.js";
import { messageOf } from "../../base/errors.js";
import type { Address } from "../../mongo/address.js";
import { listTypes } from "../../mongo/collections.js";
import { isForbidden } from "../../mongo/faults.js";
import type { Engine } from "../engine.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { Backlog } from "./backlog.js";
import { WarmUp } from "./warm-up.js";
import type { Job, Outcome, Setup } from "./worker.js";

/** A type that is unchanged for this long is quiet, and is built at once. */
const GLANCE_MS = 250;
const LOOK_MS = 1000;
/** With many types, each is looked at more rarely, so that an idle store costs the same at any size. */
const LOOK_MS_PER_TYPE = 500;
const LIST_MS_PER_TYPE = 30;
/** While events keep coming, a type rests this long between jobs, or this many times as long as the last one took. */
const REST = { ms: 10_000, times: 8 };
const QUIET_REST = { ms: 2000, times: 1 };
const JOB_MS = { quiet: 4000, busy: 1000 };
/** Above this many events a second, building takes from ingest. Below it, a large backlog is worked off without a rest. */
const HEAVY_RATE = 5000;
const LARGE_BACKLOG = 100_000;
const MANY_MARKS = 2000;
const IDLE_THREAD_MS = 30_000;
const REFUSED_MS = 10 * 60_000;
const WARM_UP_MS = 300;
const RELEASE_MS = 200;

/** Times are those of `performance.now()`. */
interface Watch {
  due: number;
  /** A question can bring the next look forward to this time. */
  earliest: number;
  /** Whether a question has met events without columns since the last job. */
  isWanted?: boolean;
  /** The last look, and the first since the last job, if they found work. */
  seen?: { at: number; since: number; count: number; marks: number };
  job: { ended: number; ms: number; stored: boolean };
}

export class Builder {
  readonly totals = { jobs: 0, failures: 0, ms: 0 };
  private watches = new Map<string, Watch>();
  /** The first list is a glance away, so that the questions that have waited for the evaluator to start go first. */
  private listed = performance.now() + GLANCE_MS - LOOK_MS;
  private listWanted = false;
  private worker?: Worker;
  private lastJob = 0;
  /** The type whose large backlog the thread has worked on. It holds about 200 MiB from that until it ends. */
  private largeType?: string;
  private readonly warmUp = new WarmUp();
  private nap = new AbortController();
  private readonly stopping = new AbortController();
  private readonly ended: Promise<void>;

  constructor(
    private readonly engine: Engine,
    private readonly address: Address,
  ) {
    this.ended = this.loop();
  }

  /** How many types had work left when they were last looked at. */
  get behind(): number {
    return [...this.watches.values()].filter(({ seen }) => seen).length;
  }

  /** Has the type looked at soon. */
  wake(type: string): void {
    const watch = this.watches.get(type);
    if (watch) {
      watch.isWanted = true;
      if (watch.due > watch.earliest) this.nap.abort();
      watch.due = Math.min(watch.due, watch.earliest);
    } else {
      if (!this.listWanted) this.nap.abort();
      this.listWanted = true;
    }
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.nap.abort();
    await this.ended;
    const { worker } = this;
    worker?.postMessage("stop");
    // That is time to give up a lease, which would otherwise keep other evaluators waiting.
    if (worker && this.lastJob === Infinity) await sleep(RELEASE_MS);
    await worker?.terminate();
  }

  private async loop(): Promise<void> {
    while (!this.stopping.signal.aborted) {
      const listDue = this.listed + Math.max(LOOK_MS, this.listWanted ? 0 : this.watches.size * LIST_MS_PER_TYPE);
      let next: [string, Watch] | undefined;
      for (const entry of this.watches) if (entry[1].due < (next?.[1].due ?? listDue)) next = entry;
      const waitMs = (next?.[1].due ?? listDue) - performance.now();
      this.nap = new AbortController();
      if (performance.now() - this.lastJob > IDLE_THREAD_MS) await this.worker?.terminate();
      if (waitMs > 0) await sleep(waitMs, undefined, { signal: this.nap.signal, ref: false }).catch(() => {});
      else await (next ? this.visit(...next) : this.list());
    }
  }

  private async list(): Promise<void> {
    const { engine } = this;
    this.listWanted = false;
    // An outage is reported by whoever needs the database.
    const types = await engine
      .run(this.stopping.signal, () => listTypes(engine.db))
      .catch(() => [...this.watches.keys()]);
    const now = performance.now();
    const fresh = (): Watch => ({ due: now, earliest: now, job: { ended: -Infinity, ms: 0, stored: true } });
    this.watches = new Map(types.map((type) => [type, this.watches.get(type) ?? fresh()]));
    this.listed = now;
  }

  private async visit(type: string, watch: Watch): Promise<void> {
    const idleMs = Math.max(LOOK_MS, this.watches.size * LOOK_MS_PER_TYPE);
    const [soonest, latest] = await this.lookAfter(type, watch, idleMs).catch((error) => {
      if (this.stopping.signal.aborted) return [0, 0];
      if (isForbidden(error)) return [REFUSED_MS, REFUSED_MS];
      this.totals.failures++;
      const cause = error.details?.message ?? messageOf(error);
      this.engine.log.warnSparingly("columns", type, `can't build the columns of ${type}: ${cause}`);
      return [REST.ms, Math.max(REST.ms, idleMs)];
    });
    watch.earliest = performance.now() + soonest;
    watch.due = performance.now() + latest;
  }

  /** Returns how soon to look again: if a question wants it, and at the latest. */
  private async lookAfter(type: string, watch: Watch, idleMs: number): Promise<[number, number]> {
    const started = performance.now();
    const found = await this.engine.run(this.stopping.signal, async (query) => {
      const source = await Source.open(query, type);
      const backlog = await Backlog.of(source);
      if (!(await backlog.hasWork())) return undefined;
      const count = await source.events.estimatedDocumentCount();
      const isLarge = backlog.floor === -Infinity && count - backlog.rows > LARGE_BACKLOG;
      return { count, marks: backlog.marks.length, isLarge };
    });
    const at = performance.now();
    const { seen, job } = watch;
    watch.seen = found && { ...found, at, since: seen?.since ?? at };
    // Looking at years of manifests takes a while, and must stay a small share of the time.
    const soon = Math.max(LOOK_MS, Math.min(50 * (at - started), REST.ms));
    if (!found && this.largeType === type) await this.worker?.terminate();
    if (!found) return [LOOK_MS, at - job.ended < REST.ms ? soon : Math.max(idleMs, soon)];
    if (!seen) return [GLANCE_MS, GLANCE_MS];

    const isQuiet = found.count === seen.count && found.marks === seen.marks;
    const isHeavy = ((found.count - seen.count) * 1000) / (at - seen.at) > HEAVY_RATE;
    const isUrgent = job.stored && !isHeavy && (found.isLarge || found.marks > MANY_MARKS);
    // A sender that posts every second or two leaves its type quiet at most looks.
    const rest = isQuiet && job.stored && (watch.isWanted || found.isLarge) ? QUIET_REST : REST;
    const restsFrom = isQuiet ? job.ended : Math.max(job.ended, seen.since);
    const isResting = !isUrgent && at < restsFrom + Math.max(rest.ms, rest.times * job.ms);
    if (isResting && !(isQuiet && job.ms > JOB_MS.busy && found.marks === 0 && job.stored))
      return isHeavy ? [GLANCE_MS, GLANCE_MS] : [LOOK_MS, Math.min(idleMs, REST.ms)];

    await this.engine.caches.prepare(type);
    if (found.isLarge) this.largeType = type;
    const building = this.inThread({ type, ms: isQuiet ? JOB_MS.quiet : JOB_MS.busy });
    const [stored] = await Promise.all([building, isQuiet && found.isLarge && this.warmUpDuring(type, building)]);
    watch.job = { ended: performance.now(), ms: performance.now() - at, stored };
    watch.isWanted = false;
    this.totals.jobs++;
    this.totals.ms += watch.job.ms;
    // Many types that trickle must not keep the builder busy between them.
    if (at - job.ended < 6 * REST.ms && watch.job.ms < JOB_MS.busy / 4) await sleep(3 * watch.job.ms);
    return [0, 0];
  }

  private async warmUpDuring(type: string, building: Promise<boolean>): Promise<void> {
    const { engine, warmUp } = this;
    const ended = building.then(
      () => true,
      () => true,
    );
    for (let isLast = false; !isLast; ) {
      isLast = await within(WARM_UP_MS, ended, () => false);
      // It is only a head start, so it may fail.
      const work = async (query: Query) => warmUp.run(await Source.open(query, type), () => engine.running[0] === 0);
      await engine.run(this.stopping.signal, work).catch(() => {});
    }
  }

  private async inThread(job: Job): Promise<boolean> {
    const worker = this.worker ?? this.startThread();
    this.lastJob = Infinity;
    worker.postMessage(job);
    const [{ stored = false, error }]: Outcome[] = await once(worker, "message", {
      signal: this.stopping.signal,
    }).finally(() => {
      if (!this.stopping.signal.aborted) this.lastJob = performance.now();
    });
    if (error) throw new Error(error);
    return stored;
  }

  private startThread(): Worker {
    const { settings, running } = this.engine;
    const own = Object.fromEntries(SETTINGS.map((key) => [key, settings[key]])) as unknown as Setup["settings"];
    const workerData: Setup = { address: this.address, settings: own, running };
    const worker = new Worker(new URL("worker.js", import.meta.url), { workerData, execArgv: [] });
    const forget = () => {
      if (this.worker === worker) this.worker = this.largeType = undefined;
    };
    worker.on("error", forget).on("exit", forget).unref();
    this.worker = worker;
    return worker;
  }
}

const SETTINGS = ["query-timeout", "query-memory", "column-memory", "cache-size"] as const;
