import { setTimeout as sleep, setImmediate as yieldTurn } from "node:timers/promises";
import { messageOf } from "../base/errors.js";
import { parseJson, stringifyJson } from "../json/json.js";
import { collectorsAt } from "./collectors.js";
import { DiskQueue } from "./disk-queue.js";
import { type Emitter, EmitterError, type EmitterOptions, type EventInput } from "./emitter-types.js";
import { type FailoverOptions, FailoverSender } from "./failover.js";
import { Batcher, MemoryQueue, type Queue } from "./queue.js";

export { type Emitter, EmitterError, type EmitterOptions, type EventInput };

/** Sends events to a collector, or to whichever of several works: in order, in batches, and each once. */
export function emitter(url: string | readonly string[], options: EmitterOptions = {}): Emitter {
  return new QueueingEmitter([url].flat(), options);
}

export default emitter;

const DEFAULTS = {
  batchSize: 1000,
  maxQueueBytes: 64 * 2 ** 20,
  timeout: 30_000,
  spoolMaxBytes: 2 ** 30,
  batchAge: 1000,
};
const MIN_SPOOL_BYTES = 4 * 2 ** 20;

/** Node takes a longer delay for 1 ms. */
const timerDelay = (ms: number): number => Math.min(ms, 2 ** 31 - 1);

class QueueingEmitter implements Emitter {
  private readonly limits = { ...DEFAULTS };
  private readonly collectors: FailoverOptions["collectors"];
  private readonly sender: FailoverSender;
  private readonly batcher: Batcher;
  private readonly queue: Queue;
  private readonly stopping = new AbortController();
  /** Each waits for the batch of its key. */
  private readonly flushes = new Set<{ key: string; resolve(): void }>();
  private sending?: Promise<void>;
  private mayBeReady = false;
  private closing?: Promise<void>;
  private unreportedDrops = 0;

  constructor(
    urls: readonly string[],
    private readonly options: EmitterOptions,
  ) {
    for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
      const value = options[name] ?? DEFAULTS[name];
      const least = name === "spoolMaxBytes" ? MIN_SPOOL_BYTES : 1;
      if (!(value >= least && Number.isFinite(value))) throw new RangeError(`${name} must be a number from ${least}`);
      this.limits[name] = value;
    }
    this.collectors = collectorsAt(urls, options);
    this.sender = new FailoverSender({
      collectors: this.collectors,
      timeout: timerDelay(this.limits.timeout),
      signal: this.stopping.signal,
      onRefused: (line, reason) => this.report(new EmitterError("refused", reason, 1, eventIn(line))),
      onOutage: (reason) => this.report(new EmitterError("unavailable", `${reason}; events are kept, and tried again`)),
    });
    this.batcher = new Batcher(this.limits.batchSize);
    const onReady = (): void => this.wake();
    const onFault = (message: string): void => this.report(new EmitterError("spool", message));
    const maxBytes = this.limits.spoolMaxBytes;
    const maxAge = timerDelay(this.limits.batchAge);
    this.queue = options.spool
      ? new DiskQueue(this.batcher, { folder: options.spool, maxBytes, maxAge, onReady, onFault })
      : new MemoryQueue(this.batcher, onReady);
  }

  // Properties, so that they work when passed around as callbacks, as Cube's do.
  readonly send = (event: EventInput): Emitter => {
    try {
      const line = stringifyJson(event);
      if (line?.[0] !== "{") throw new Error("it is not an object");
      if (this.closing || this.queue.heldBytes + line.length > this.limits.maxQueueBytes) this.noteDrop();
      else this.queue.push(line);
    } catch (error) {
      this.report(new EmitterError("refused", `invalid event: ${messageOf(error)}`, 1, event));
    }
    return this;
  };

  readonly commit = (): Promise<void> => this.queue.commit();

  readonly flush = async (): Promise<void> => {
    // Registered before anything is awaited: under steady traffic, a flush that missed its batch would never end.
    const sent = new Promise<void>((resolve) => {
      if (this.queue.isDrained || this.stopping.signal.aborted) resolve();
      else this.flushes.add({ key: this.batcher.lastKey, resolve });
    });
    await this.queue.commit();
    this.wake();
    await sent;
    this.reportDrops();
  };

  readonly close = (options?: { timeout?: number }): Promise<void> => {
    const giveUp = (): void => this.stopping.abort();
    const timer = options?.timeout === undefined ? undefined : setTimeout(giveUp, timerDelay(options.timeout));
    this.closing ??= this.finish();
    return this.closing.finally(() => clearTimeout(timer));
  };

  private async finish(): Promise<void> {
    await Promise.race([
      this.flush(),
      new Promise((resolve) => this.stopping.signal.addEventListener("abort", resolve)),
    ]);
    this.stopping.abort();
    await this.sending;
    for (const { transport } of this.collectors) transport.close();
    this.unreportedDrops += (await this.queue.close()).length;
    this.reportDrops();
    this.settleFlushes();
  }

  private wake(): void {
    this.mayBeReady = true;
    this.sending ??= this.sendWhatIsReady();
  }

  private async sendWhatIsReady(): Promise<void> {
    const { signal } = this.stopping;
    // The events of one turn go together.
    await yieldTurn();
    while (this.mayBeReady && !signal.aborted) {
      this.mayBeReady = false;
      try {
        const batch = await this.queue.peek();
        if (!batch) continue;
        await this.sender.deliver(batch);
        this.queue.done();
        this.settleFlushes(batch.key);
      } catch (error) {
        if (signal.aborted) break;
        this.report(new EmitterError("spool", messageOf(error)));
        await sleep(1000);
      }
      this.mayBeReady = true;
    }
    if (this.queue.isDrained) this.settleFlushes();
    this.sending = undefined;
  }

  private settleFlushes(key?: string): void {
    for (const flush of this.flushes) {
      if (key !== undefined && flush.key !== key) continue;
      this.flushes.delete(flush);
      flush.resolve();
    }
  }

  /** Drops come in floods, so those of one turn make one report. */
  private noteDrop(): void {
    if (this.unreportedDrops++ === 0) setImmediate(() => this.reportDrops());
  }

  private reportDrops(): void {
    const count = this.unreportedDrops;
    this.unreportedDrops = 0;
    const cause = this.closing ? "the emitter is closed, or its queue was full" : "the queue has reached maxQueueBytes";
    if (count) this.report(new EmitterError("dropped", `dropped ${count} events: ${cause}`, count));
  }

  private report(error: EmitterError): void {
    try {
      if (this.options.onError) this.options.onError(error);
      else process.emitWarning(error.message, error.name);
    } catch (thrown) {
      // A handler's own fault belongs to the program, and must not stop the queue.
      queueMicrotask(() => {
        throw thrown;
      });
    }
  }
}

/** What the collector refused may be past our own parser too, as an integer of 400 digits is. */
function eventIn(line: string): unknown {
  try {
    return parseJson(line, Number.POSITIVE_INFINITY);
  } catch {
    return line;
  }
}
