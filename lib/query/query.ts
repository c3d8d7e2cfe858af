import { setImmediate as nextTurn } from "node:timers/promises";
import { Patterns } from "./filters/patterns.js";
import { Allowance } from "./memory.js";
import type { Resources } from "./resources.js";
import { Trace } from "./trace.js";

/** The longest that a query computes before it lets the others run. */
const SLICE_MS = 10;

/** The time, memory and cancellation of one running query. */
export class Query {
  readonly now = Date.now();
  readonly trace = new Trace();
  readonly memory: Allowance;
  readonly patterns: Patterns;
  /** For the log and the metrics, if somebody has asked it. */
  question?: { kind: string; text(): string };
  private sliceEnds = performance.now() + SLICE_MS;

  constructor(
    readonly engine: Resources,
    readonly signal: AbortSignal,
    private readonly timeoutMs: number,
  ) {
    this.memory = new Allowance(engine.memory);
    this.patterns = new Patterns(engine.db, this);
  }

  describe(kind: string, text: () => string): void {
    this.signal.throwIfAborted();
    if (!this.question) Atomics.add(this.engine.running, 0, 1);
    this.question ??= { kind, text };
  }

  /** Options for a read, which MongoDB then gives up when the query does. */
  options<Options extends object>(options: Options): Options & { signal: AbortSignal; maxTimeMS: number } {
    this.signal.throwIfAborted();
    return { ...options, signal: this.signal, maxTimeMS: this.timeoutMs };
  }

  isOverdue(): boolean {
    return performance.now() > this.sliceEnds;
  }

  /** Lets other work run if this query has had its turn. Throws once the query is cancelled. */
  async pause(): Promise<void> {
    if (this.isOverdue()) {
      await nextTurn();
      await this.engine.giveWay?.();
      this.sliceEnds = performance.now() + SLICE_MS;
    }
    this.signal.throwIfAborted();
  }

  /** Runs work that holds much memory, of which all queries together run only a few at once. */
  withScanSlot<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.engine.scans.run(() => {
      this.signal.throwIfAborted();
      return work();
    });
  }
}
