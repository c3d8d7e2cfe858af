import { setTimeout as sleep } from "node:timers/promises";
import { within } from "../../base/async.js";
import { InputError, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { Backoff } from "../../base/retry.js";
import { countEvents, decodeBatch } from "../../spool/batch.js";
import type { Quarantine, Refusal } from "../../spool/quarantine.js";
import type { Spool } from "../../spool/spool.js";
import { BacklogLimit } from "./backlog-limit.js";
import { DeferredTypes } from "./deferred.js";
import type { Sink, SinkFacts, SpooledBatch, WriteOptions } from "./sink.js";
import { Waiters } from "./waiters.js";

interface PumpParts {
  spool: Spool;
  quarantine: Quarantine;
  log: Log;
  /** The longest that a sender waits for the sink. */
  timeoutMs: number;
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
/** How long a sink that prefers large writes waits for more: a share of its last write's time, up to a limit. */
const LINGER = { share: 0.1, mostMs: 100 };
/** With less than this waiting, two writes at once would cost more in commands than they save in time. */
const OVERLAP_BYTES = 2 ** 16;
const DRAIN_MS = 5000;
/** A backlog that stands still this long is a failure, though nothing has reported one. */
const STALL_MS = 30_000;
const PINGS_BEFORE_FROZEN = 10;

/** Feeds one sink from a spool, in order, and moves its cursor once the work is durable. */
export class Pump {
  private readonly waiters = new Waiters();
  private readonly stopping = new AbortController();
  private readonly backlogLimit: BacklogLimit;
  private running?: Promise<void>;
  private deferred?: DeferredTypes;
  private paused = false;
  /** Each flush under way has the sink work up to a position, paused or not. */
  private readonly flushing = new Set<{ end: number; error?: string }>();
  private error?: string;
  private oldestArrival?: number;
  /** When the cursor last moved, or work last began. Undefined while there is nothing to do. */
  private progressAt?: number;
  private lingerUntil = 0;
  private wake: () => void = () => undefined;
  private retryNow: () => void = () => undefined;

  private constructor(
    readonly sink: Sink,
    private readonly parts: PumpParts,
    private readonly counts = { written: 0, refused: 0, errors: 0, flushes: 0 },
  ) {
    this.backlogLimit = new BacklogLimit(parts.spool, sink.maxBacklogBytes);
  }

  /** With `deferredFolder`, a type for which the sink fails waits there, and holds up no other. */
  static async start(sink: Sink, parts: PumpParts, deferredFolder?: string): Promise<Pump> {
    const pump = new Pump(sink, parts);
    if (deferredFolder) {
      pump.deferred = new DeferredTypes(deferredFolder, sink.name, parts.log, (type, spool) => {
        const typeSink = { name: sink.name, label: `${sink.name} for the type ${type}`, write: sink.write.bind(sink) };
        const typePump = new Pump(typeSink, { ...parts, spool }, pump.counts);
        typePump.paused = pump.paused;
        return typePump.begin();
      });
      await pump.deferred.recover();
    }
    return pump.begin();
  }

  /** Why the cursor doesn't move, if it should. */
  get problem(): string | undefined {
    const stillMs = this.progressAt === undefined ? 0 : performance.now() - this.progressAt;
    return (
      this.error ?? (stillMs >= STALL_MS ? `its backlog hasn't moved for ${Math.round(stillMs / 1000)} s` : undefined)
    );
  }

  get backlogAgeMs(): number {
    return this.oldestArrival ? Math.max(Date.now() - this.oldestArrival, 0) : 0;
  }

  deferredBytes(type?: string): number {
    return this.deferred?.backlogBytes(type) ?? 0;
  }

  report(): SinkReport {
    const [first, ...others] = this.deferred?.failing ?? [];
    const ofTypes = first && `the type ${first[0]}${others.length ? ` and ${others.length} more` : ""}: ${first[1]}`;
    const { error = this.problem ?? ofTypes, ...facts } = this.sink.facts?.() ?? {};
    return {
      state: this.paused ? "paused" : error ? "failing" : "ok",
      error,
      backlogBytes: this.parts.spool.backlogBytes(this.sink.name) + this.deferredBytes(),
      backlogAgeSeconds: Math.max(...[this, ...(this.deferred?.pumps ?? [])].map((pump) => pump.backlogAgeMs)) / 1000,
      ...this.counts,
      ...facts,
    };
  }

  /** Whether the sink took the batch that ends here. It waits only for a sink that works and isn't far behind. */
  delivered(end: number): Promise<boolean> | boolean {
    if (this.paused || this.error || this.backlogAgeMs > this.parts.timeoutMs) return false;
    return this.waiters.until(end, this.parts.timeoutMs);
  }

  pause(): void {
    this.paused = true;
    this.sink.setPaused?.(true);
    this.waiters.giveUp();
    for (const pump of this.deferred?.pumps ?? []) pump.pause();
  }

  resume(): void {
    this.paused = false;
    this.sink.setPaused?.(false);
    this.wake();
    for (const pump of this.deferred?.pumps ?? []) pump.resume();
  }

  /** Delivers all that is spooled now. Throws if the sink fails or stalls first. */
  async flush(): Promise<void> {
    const flush: { end: number; error?: string } = { end: this.parts.spool.end };
    this.flushing.add(flush);
    this.wake();
    this.retryNow();
    const began = performance.now();
    while (this.position < flush.end && !flush.error) {
      await sleep(10);
      if (this.stopping.signal.aborted) flush.error = "the collector is stopping";
      else if (performance.now() - Math.max(began, this.progressAt ?? Infinity) >= STALL_MS) flush.error = this.problem;
    }
    this.flushing.delete(flush);
    const failure =
      this.position < flush.end ? flush.error : await this.sink.flush?.().then(() => undefined, messageOf);
    if (failure) throw new InputError("unavailable", `the sink ${this.label} can't be flushed: ${failure}`);
    await Promise.all(this.deferred?.pumps.map((pump) => pump.flush()) ?? []);
  }

  /** Gives a working sink a moment to catch up. The rest stays in the spool. */
  async close(): Promise<void> {
    const deadline = Date.now() + DRAIN_MS;
    while (this.position < this.parts.spool.end && !this.error && !this.paused && Date.now() < deadline) await sleep(5);
    this.stopping.abort();
    this.wake();
    this.retryNow();
    this.waiters.giveUp();
    // A write to a frozen destination takes long to fail.
    await within(this.error ? 0 : 1000, this.running as Promise<void>);
    await this.deferred?.close();
    await this.sink.close?.();
  }

  private get label(): string {
    return this.sink.label ?? this.sink.name;
  }

  private get position(): number {
    return this.parts.spool.positionOf(this.sink.name);
  }

  private get isHeld(): boolean {
    if (!this.paused || this.stopping.signal.aborted || this.backlogLimit.isPassed) return false;
    return [...this.flushing].every(({ end }) => this.position >= end);
  }

  private begin(): this {
    this.parts.spool.on("append", () => {
      this.wake();
      this.backlogLimit.check();
      if (this.backlogLimit.isPassed) this.retryNow();
    });
    this.running = this.run();
    return this;
  }

  private async run(): Promise<void> {
    const backoff = new Backoff(50, 1000);
    while (!this.stopping.signal.aborted) {
      try {
        const wasIdle = this.position >= this.parts.spool.end;
        if (wasIdle) {
          this.oldestArrival = undefined;
          await this.idle();
        }
        if (this.position < this.parts.spool.end) await this.step(wasIdle);
        backoff.reset();
      } catch (error) {
        if (this.stopping.signal.aborted) return;
        this.fail(messageOf(error));
        await new Promise<void>((resolve) => {
          this.retryNow = resolve;
          setTimeout(resolve, backoff.next()).unref();
        });
      }
    }
  }

  private async idle(): Promise<void> {
    this.progressAt = undefined;
    await this.woken();
    this.progressAt = performance.now();
  }

  private woken(): Promise<true> {
    return new Promise((resolve) => {
      this.wake = () => resolve(true);
    });
  }

  /** One write, and those that the sink lets begin meanwhile. At most two are under way, and none once this ends. */
  private async step(wasIdle: boolean): Promise<void> {
    let last = Promise.resolve();
    try {
      for (let from = this.position; ; wasIdle = false) {
        const { batches, next } = await this.read(from);
        const before = last;
        const mayOverlap = await new Promise<boolean>((resolve, reject) => {
          const options = { wasIdle, allowNext: () => resolve(true) };
          last = this.deliver(batches, next, options, before).then(() => this.pass(next));
          last.then(() => resolve(false), reject);
        });
        await before;
        if (!mayOverlap) return;
        while (this.parts.spool.end - next < OVERLAP_BYTES) if (!(await Promise.race([this.woken(), last]))) return;
        if (this.paused) return;
        from = next;
      }
    } finally {
      await last;
    }
  }

  private async read(from: number): Promise<{ batches: SpooledBatch[]; next: number }> {
    const { sink, backlogLimit } = this;
    const { spool } = this.parts;
    this.progressAt ??= performance.now();
    const readBytes = Math.min(Math.max(READ_BYTES, sink.preferredBytes ?? 0), backlogLimit.readBytes);
    // The senders that the last write answered are about to send again, and can share this one.
    const lingerMs = this.lingerUntil - performance.now();
    if (lingerMs > 0 && readBytes > READ_BYTES && spool.end - from < readBytes) await sleep(lingerMs);
    const { records, next } = await spool.read(from, readBytes);
    backlogLimit.holdUpTo(next);
    const batches = records
      .map(({ payload, position, end }) => Object.assign(decodeBatch(payload), { position, end }))
      .filter(({ only }) => only === undefined || only === sink.name);
    if (batches.length) this.oldestArrival = batches[0].stamp / 1000;
    while (batches.length && this.isHeld) await this.idle();
    return { batches, next };
  }

  private pass(position: number): void {
    this.parts.spool.advance(this.sink.name, position);
    this.waiters.reached(position);
    this.progressAt = performance.now();
  }

  /** If the write `before` fails, this one fails too, and both are made again. */
  private async deliver(
    batches: readonly SpooledBatch[],
    next: number,
    options: Pick<WriteOptions, "wasIdle" | "allowNext">,
    before: Promise<void>,
  ): Promise<void> {
    if (batches.length === 0) return before;
    const { sink, deferred, counts } = this;
    const { spool, quarantine, log } = this.parts;
    const failing = deferred?.failing ?? new Map<string, string>();
    const types = new Set(batches.flatMap(({ runs }) => runs.map(({ type }) => type)));
    for (const type of failing.keys()) if (!types.has(type)) failing.delete(type);
    const deferral = deferred && {
      defer: (type: string, reason: string) => void failing.set(type, reason),
      othersWait: () => types.size > 1 || spool.end > next,
    };

    const began = performance.now();
    const refusals = await this.write(withoutTypes(batches, failing), { ...options, deferral }).finally(() => before);
    if (!refusals) return sink.skip?.(batches);
    if (failing.size) await deferred?.keep(batches, failing);
    await quarantine.keepRefused(sink.name, refusals);
    for (const { run, reason } of refusals) {
      const message = `${sink.name} refused an event of the type ${run.type}, which is in quarantine: ${reason}`;
      log.warnSparingly("quarantined events", run.type, message);
    }
    const refusedRuns = new Set(refusals.map(({ run }) => run));
    for (const { runs, end } of batches)
      if (runs.some((run) => refusedRuns.has(run) || failing.has(run.type))) this.waiters.deny(end);

    const ms = performance.now() - began;
    this.lingerUntil = began + ms + Math.min(ms * LINGER.share, LINGER.mostMs);
    const written = countEvents(withoutTypes(batches, failing)) - refusals.length;
    counts.written += written;
    counts.refused += refusals.length;
    counts.flushes++;
    log.debug(() => `${this.label} wrote ${written} events in ${Math.round(ms)} ms`);
    if (this.error && !sink.facts?.().error)
      log.info(`${this.label} is back, and takes its backlog of ${spool.backlogBytes(sink.name)} bytes`);
    this.error = undefined;
  }

  /** Resolves to undefined if the batches are to be skipped. */
  private async write(
    batches: readonly SpooledBatch[],
    options: Omit<WriteOptions, "signal">,
  ): Promise<Refusal[] | undefined> {
    const { signal } = this.stopping;
    signal.throwIfAborted();
    if (batches.length === 0) return [];
    const pinging = this.pingMeanwhile();
    const refusals = await this.backlogLimit
      .unlessPassed((attempt) => this.sink.write(batches, { ...options, signal: attempt }), signal)
      .finally(() => clearInterval(pinging));
    signal.throwIfAborted();
    return refusals;
  }

  /** Tells a slow write from a frozen destination. It counts ticks, so that a stall of our own isn't blamed on the sink. */
  private pingMeanwhile(): NodeJS.Timeout {
    let silentTicks = 0;
    let pinging = false;
    const tick = async (): Promise<void> => {
      if (!this.sink.ping) return;
      if (++silentTicks % (PINGS_BEFORE_FROZEN + 1) === 0) this.fail("it has stopped answering");
      if (pinging) return;
      pinging = true;
      silentTicks = await this.sink.ping().then(
        () => 0,
        () => silentTicks,
      );
      pinging = false;
    };
    return setInterval(tick, this.parts.timeoutMs / 10 / PINGS_BEFORE_FROZEN).unref();
  }

  private fail(error: string): void {
    if (!this.error)
      this.parts.log.warn(`${this.label} can't take events (${error}); they wait in the spool until it can`);
    this.error = error;
    this.counts.errors++;
    this.waiters.giveUp();
    for (const flush of this.flushing) flush.error = error;
  }
}

function withoutTypes(batches: readonly SpooledBatch[], types: ReadonlyMap<string, unknown>): readonly SpooledBatch[] {
  if (types.size === 0) return batches;
  return batches
    .map((batch) => ({ ...batch, runs: batch.runs.filter(({ type }) => !types.has(type)) }))
    .filter(({ runs }) => runs.length > 0);
}
