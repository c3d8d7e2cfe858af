import { setTimeout as sleep, setImmediate as yieldTurn } from "node:timers/promises";
import { InputError } from "../../base/errors.js";
import { Backoff } from "../../base/retry.js";
import type { Event } from "../../event/event.js";
import type { BatchBuilder } from "./batch-builder.js";
import type { Intake, Sender } from "./intake.js";
import type { Origin } from "./statistics.js";

const BATCHES_IN_FLIGHT = 2;

/** Joins many small messages into few batches, for senders that get no acknowledgement. */
export class Coalescer {
  /** The size of the messages that wait for their batch to be submitted. */
  waitingBytes = 0;
  private builder?: BatchBuilder;
  private submitted: Promise<unknown> = Promise.resolve();
  private readonly inFlight = new Set<Promise<void>>();
  private spoolRefuses = false;

  /** `mayWait` holds while the sender can be slowed. Then batches wait for the database, and for room in the spool. */
  constructor(
    private readonly intake: Intake,
    private readonly origin: Origin,
    private readonly sender: Sender,
    private readonly mayWait: () => boolean,
  ) {}

  /** Takes all of a message's events, or throws and takes none. */
  add(events: Iterable<Event>, bytes: number): void {
    if (!this.builder) {
      this.builder = this.intake.newBatch(this.sender);
      this.submitted = this.submitWhenFree(this.builder);
    }
    this.builder.add(events);
    this.waitingBytes += bytes;
  }

  /** Resolves once the waiting messages are on their way. */
  room(): Promise<unknown> {
    return this.submitted;
  }

  /** Resolves once all that was added has been spooled or dropped. */
  async settled(): Promise<void> {
    await this.submitted;
    await Promise.all(this.inFlight);
  }

  private async submitWhenFree(builder: BatchBuilder): Promise<void> {
    await yieldTurn();
    while (this.inFlight.size >= (this.spoolRefuses ? 1 : BATCHES_IN_FLIGHT)) await Promise.race(this.inFlight);
    this.builder = undefined;
    this.waitingBytes = 0;
    const delivery: Promise<void> = this.deliver(builder).finally(() => this.inFlight.delete(delivery));
    this.inFlight.add(delivery);
  }

  private async deliver(builder: BatchBuilder): Promise<void> {
    const backoff = new Backoff(100, 500);
    for (;;) {
      try {
        await this.intake.submit(this.origin, builder, this.mayWait());
        this.spoolRefuses = false;
        return;
      } catch (error) {
        this.spoolRefuses = error instanceof InputError && error.status === 503;
        if (!this.spoolRefuses || !this.mayWait())
          return void this.intake.note("dropped", this.origin, error, builder.count);
        await sleep(backoff.next());
      }
    }
  }
}
