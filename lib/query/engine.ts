import { setMaxListeners } from "node:events";
import { type Db, MongoError } from "mongodb";
import { codeOf, InputError, messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { Semaphore } from "../base/semaphore.js";
import { CacheKeeper } from "../mongo/cache-keeper.js";
import { isRefusal } from "../mongo/faults.js";
import type { Store } from "../mongo/store.js";
import type { Decoded } from "./columns/codec.js";
import { LruCache } from "./columns/lru-cache.js";
import { QueryError } from "./errors.js";
import type { MemoryPool } from "./memory.js";
import { Query } from "./query.js";
import type { EngineSettings, Resources } from "./resources.js";

const SCANS_AT_ONCE = 4;
const MAX_TIME_EXPIRED = 50;
/** Nobody is left to read it, so it only has to end the work without being logged. */
const CANCELLED = new QueryError("cancelled", "cancelled", "the query has ended");

/** Runs queries, each with a time limit and a way to be cancelled. */
export class Engine implements Resources {
  readonly db: Db;
  readonly caches: CacheKeeper;
  readonly decoded: LruCache<Decoded>;
  readonly memory: MemoryPool;
  readonly scans = new Semaphore(SCANS_AT_ONCE);
  /** How many questions are running, where the builder's thread can see it. */
  readonly running = new Int32Array(new SharedArrayBuffer(4));
  /** Hears of each question's end. The outcome is `ok` or an error's code. */
  onAnswered?: (kind: string, outcome: string, ms: number) => void;
  onUnbuilt?: Resources["onUnbuilt"];
  giveWay?: Resources["giveWay"];

  constructor(
    private readonly store: Pick<Store, "db" | "assertConnected">,
    readonly settings: EngineSettings,
    readonly log: Log,
    readonly onReduced?: (expression: string, ms: number) => void,
  ) {
    this.db = store.db;
    this.caches = new CacheKeeper(store.db, log);
    this.decoded = new LruCache(settings["column-memory"]);
    this.memory = { limit: settings["query-memory"], used: 0 };
  }

  /** Runs a query until it is done, the signal cancels it or its time is up. A timeout of 0 is none. */
  async run<Result>(
    signal: AbortSignal,
    work: (query: Query) => Promise<Result>,
    timeoutMs = this.settings["query-timeout"],
  ): Promise<Result> {
    if (signal.aborted) throw CANCELLED;
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const cancel = () => controller.abort(CANCELLED);
    const timer = timeoutMs ? setTimeout(() => controller.abort(timedOut(timeoutMs)), timeoutMs) : undefined;
    signal.addEventListener("abort", cancel);
    const query = new Query(this, controller.signal, timeoutMs);
    const started = performance.now();
    let outcome = "ok";
    try {
      this.checkConnected();
      // A frozen database would hold the work for ever, but must not hold the reply.
      return await new Promise<Result>((resolve, reject) => {
        controller.signal.addEventListener("abort", () => reject(controller.signal.reason));
        work(query)
          .finally(() => query.memory.giveBack())
          .then(resolve, reject);
      });
    } catch (error) {
      const isOutage = error instanceof MongoError && !isRefusal(error);
      const told = codeOf(error) === MAX_TIME_EXPIRED ? timedOut(timeoutMs) : isOutage ? unavailable(error) : error;
      outcome = told instanceof InputError ? told.code : "internal";
      throw told;
    } finally {
      this.report(query, outcome, performance.now() - started);
      clearTimeout(timer);
      signal.removeEventListener("abort", cancel);
      // What was started ahead of need ends here.
      cancel();
    }
  }

  private report({ question, trace }: Query, outcome: string, ms: number): void {
    if (!question) return;
    Atomics.sub(this.running, 0, 1);
    this.onAnswered?.(question.kind, outcome, ms);
    this.log.debug(() => {
      const sources = [...new Set(trace.steps.map(({ source }) => source))];
      return `${question.kind} ${question.text()}: ${outcome} in ${ms.toFixed(1)} ms${sources.length ? ` (${sources.join(", ")})` : ""}`;
    });
  }

  private checkConnected(): void {
    try {
      this.store.assertConnected();
    } catch (error) {
      throw unavailable(error);
    }
  }
}

const unavailable = (error: unknown) =>
  new QueryError("database_unavailable", "database unavailable", messageOf(error));

const timedOut = (ms: number) =>
  new QueryError(
    "timed_out",
    "query timed out",
    `it ran for ${ms / 1000} s; narrow it, ask again to go on from the cached columns, or raise query-timeout`,
  );
