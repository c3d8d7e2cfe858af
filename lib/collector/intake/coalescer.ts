import { setTimeout as sleep, setImmediate as yieldTurn } from "node:timers/promises";
import { InputError } from "../../base/errors.js";
import type { Event } from "../../event/event.js";
import type { BatchBuilder } from "./batch-builder.js";
import type { Intake, Sender } from "./intake.js";
import type { Origin } from "./statistics.js";

const BATCHES_IN_FLIGHT = 2;
const RETRY_MS = 250;

/** Joins many small messages into few batches, for senders that get no acknowledgement. */
export class Coalescer {
  /** The size of the messages that wait for their batch to be submitted. */
  waitingBytes = 0;
  private draft?: BatchBuilder;
  private submitted: Promise<unknown> = Promise.resolve();
  private readonly inFlight = new Set<Promise<void>>();
  private spoolRefuses = false;

  /** `mayWait` holds while the sender can be slowed. Then batches wait for the database, and for room in the spool. */
  constructor(
    private readonly intake: Intake,
    private readonly way: Origin,
    private readonly sender: Sender,
    private readonly mayWait: () => boolean,
  ) {}

  /** Takes all of a message's events, or throws and takes none. */
  add(events: Iterable<Event>, bytes: number): void {
    if (!this.draft) {
      this.draft = this.intake.draft(this.sender);
      this.submitted = this.submitInTurn(this.draft);
    }
    this.draft.add(events);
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

  private async submitInTurn(draft: BatchBuilder): Promise<void> {
    await yieldTurn();
    while (this.inFlight.size >= (this.spoolRefuses ? 1 : BATCHES_IN_FLIGHT)) await Promise.race(this.inFlight);
    this.draft = undefined;
    this.waitingBytes = 0;
    const delivery: Promise<void> = this.deliver(draft).finally(() => this.inFlight.delete(delivery));
    this.inFlight.add(delivery);
  }

  private async deliver(draft: BatchBuilder): Promise<void> {
    for (;;) {
      try {
        await this.intake.submit(this.way, draft, this.mayWait());
        this.spoolRefuses = false;
        return;
      } catch (error) {
        this.spoolRefuses = error instanceof InputError && error.status === 503;
        if (!this.spoolRefuses || !this.mayWait()) return this.intake.note("dropped", this.way, error, draft.count);
        await sleep(RETRY_MS);
      }
    }
  }
}
