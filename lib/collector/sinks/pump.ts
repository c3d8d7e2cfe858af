import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { countEvents, decodeBatch } from "../../spool/batch.js";
import type { Quarantine, Refusal } from "../../spool/quarantine.js";
import type { SpoolRecord } from "../../spool/reader.js";
import type { Spool } from "../../spool/spool.js";
import { BacklogLimit } from "./backlog-limit.js";
import type { Sink, SinkFacts, SpooledBatch } from "./sink.js";
import { Waiters } from "./waiters.js";
import { watchForFreeze } from "./watchdog.js";

export interface PumpParts {
  spool: Spool;
  quarantine: Quarantine;
  log: Log;
  /** The longest that anyone waits for the sink, in ms. */
  patience: number;
}

export interface SinkReport extends SinkFacts {
  state: "ok" | "failing" | "paused";
  backlogBytes: number;
  /** How long the oldest event that it hasn't delivered has waited. */
  backlogAgeSeconds: number;
  written: number;
  refused: number;
  errors: number;
  flushes: number;
}

const READ_BYTES = 2 * 2 ** 20;
const RETRY_MS = { first: 50, longest: 1000 };
const DRAIN_MS = 5000;

/** Feeds one sink from the spool, in order, and moves its cursor once the work is durable. */
export class Pump {
  private readonly counts = { written: 0, refused: 0, errors: 0, flushes: 0 };
  private readonly waiters = new Waiters();
  private readonly stopping = new AbortController();
  private readonly backlogLimit: BacklogLimit;
  private readonly running: Promise<void>;
  private paused = false;
  /** A flush works up to here, paused or not. */
  private flushTo = 0;
  private error?: string;
  private oldestArrival?: number;
  private wake: () => void = () => undefined;
  private retryNow: () => void = () => undefined;

  constructor(
    readonly sink: Sink,
    private readonly parts: PumpParts,
  ) {
    this.backlogLimit = new BacklogLimit(parts.spool, sink.maxBacklogBytes);
    parts.spool.on("append", () => {
      this.wake();
      this.backlogLimit.check();
      if (this.backlogLimit.isPassed) this.retryNow();
    });
    this.running = this.run();
  }

  report(): SinkReport {
    const { error = this.error, ...facts } = this.sink.facts?.() ?? {};
    return {
      state: this.paused ? "paused" : error ? "failing" : "ok",
      error,
      backlogBytes: this.parts.spool.backlogBytes(this.sink.name),
      backlogAgeSeconds: this.backlogAge() / 1000,
      ...this.counts,
      ...facts,
    };
  }

  /** Whether the sink took the batch that ends here. It waits only for a sink that works and isn't far behind. */
  delivered(end: number): Promise<boolean> | boolean {
    if (this.paused || this.error || this.backlogAge() > this.parts.patience) return false;
    return this.waiters.until(end, this.parts.patience);
  }

  pause(): void {
    this.paused = true;
    this.sink.setPaused?.(true);
    this.waiters.giveUp();
  }

  resume(): void {
    this.paused = false;
    this.sink.setPaused?.(false);
    this.wake();
  }

  /** Delivers all that is spooled now. Throws if the sink fails first. */
  async flush(): Promise<void> {
    const { errors } = this.counts;
    this.flushTo = this.parts.spool.end;
    this.wake();
    this.retryNow();
    while (this.position < this.flushTo && this.counts.errors === errors && !this.stopping.signal.aborted)
      await sleep(10);
    let failure = this.position < this.flushTo ? (this.error ?? "the collector is stopping") : undefined;
    this.flushTo = 0;
    failure ??= await this.sink.flush?.().then(() => undefined, messageOf);
    if (failure) throw new InputError("unavailable", `the sink ${this.sink.name} can't be flushed: ${failure}`);
  }

  /** Gives a working sink a moment to catch up. The rest stays in the spool. */
  async close(): Promise<void> {
    const deadline = Date.now() + DRAIN_MS;
    while (this.position < this.parts.spool.end && !this.error && !this.paused && Date.now() < deadline) await sleep(5);
    this.stopping.abort();
    this.wake();
    this.retryNow();
    this.waiters.giveUp();
    // A write to a frozen destination may never return.
    await Promise.race([this.running, sleep(this.error ? 0 : 1000, undefined, { ref: false })]);
    await this.sink.close?.();
  }

  private get position(): number {
    return this.parts.spool.positionOf(this.sink.name);
  }

  private backlogAge(): number {
    return this.oldestArrival ? Math.max(Date.now() - this.oldestArrival, 0) : 0;
  }

  private async run(): Promise<void> {
    let retryMs = RETRY_MS.first;
    while (!this.stopping.signal.aborted) {
      try {
        if (this.position < this.parts.spool.end) await this.step();
        else {
          this.oldestArrival = undefined;
          await this.woken();
        }
        retryMs = RETRY_MS.first;
      } catch (error) {
        if (this.stopping.signal.aborted) return;
        this.fail(messageOf(error));
        await new Promise<void>((resolve) => {
          this.retryNow = resolve;
          setTimeout(resolve, retryMs).unref();
        });
        retryMs = Math.min(retryMs * 2, RETRY_MS.longest);
      }
    }
  }

  private woken(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  private async step(): Promise<void> {
    const { sink, stopping, backlogLimit } = this;
    const { spool, quarantine, log, patience } = this.parts;
    const readBytes = Math.min(Math.max(READ_BYTES, sink.preferredBytes ?? 0), backlogLimit.readBytes);
    const { records, next } = await spool.read(this.position, readBytes);
    backlogLimit.holdUpTo(next);
    const batches: SpooledBatch[] = records
      .map(({ payload, position }) => Object.assign(decodeBatch(payload), { position }))
      .filter(({ only }) => only === undefined || only === sink.name);

    if (batches.length) {
      this.oldestArrival = batches[0].stamp / 1000;
      while (this.paused && this.position >= this.flushTo && !stopping.signal.aborted && !backlogLimit.isPassed)
        await this.woken();
      stopping.signal.throwIfAborted();
      const stopWatching = watchForFreeze(sink, patience / 10, () => this.fail("it has stopped answering"));
      const refusals = await backlogLimit
        .unlessPassed((signal) => sink.write(batches, signal), stopping.signal)
        .finally(stopWatching);
      stopping.signal.throwIfAborted();
      if (!refusals) {
        sink.skip?.(batches);
        return spool.advance(sink.name, next);
      }
      await quarantine.keepRefused(sink.name, refusals);
      for (const { run, reason } of refusals) {
        log.warnSparingly(
          "quarantined events",
          run.type,
          `${sink.name} refused an event of the type ${run.type}, which is in quarantine: ${reason}`,
        );
      }
      if (refusals.length) this.denyRefused(records, refusals);
      this.counts.written += countEvents(batches) - refusals.length;
      this.counts.refused += refusals.length;
      this.counts.flushes++;
      if (this.error && !sink.facts?.().error)
        log.info(`${sink.name} is back, and takes its backlog of ${spool.backlogBytes(sink.name)} bytes`);
      this.error = undefined;
    }
    spool.advance(sink.name, next);
    this.waiters.reached(next);
  }

  /** A batch of which an event went to quarantine was not delivered. A refusal's document lies within its record. */
  private denyRefused(records: readonly SpoolRecord[], refusals: readonly Refusal[]): void {
    for (const { payload, end } of records) {
      const lies = ({ document }: Refusal): boolean =>
        document.buffer === payload.buffer &&
        document.byteOffset >= payload.byteOffset &&
        document.byteOffset < payload.byteOffset + payload.length;
      if (refusals.some(lies)) this.waiters.deny(end);
    }
  }

  private fail(error: string): void {
    if (!this.error)
      this.parts.log.warn(`${this.sink.name} can't take events (${error}); they wait in the spool until it can`);
    this.error = error;
    this.counts.errors++;
    this.waiters.giveUp();
  }
}
