import type { Batch } from "../../spool/batch.js";
import type { Refusal } from "../../spool/quarantine.js";

export interface SpooledBatch extends Batch {
  /** Its place in the spool, which only grows. With the spool's id, it names the batch for good. */
  position: number;
  /** The position after it. */
  end: number;
}

export interface FeedCounts {
  enqueued: number;
  sent: number;
  dropped: number;
}

/** What only the sink itself can tell, for its report. */
export interface SinkFacts {
  /** Why its destination fails, which it may know though no write has failed. */
  error?: string;
  /** For a sink that doesn't write every event. */
  written?: number;
  /** The archive's delivered files, and the size of those that are still growing or waiting. */
  files?: number;
  stagedBytes?: number;
  /** The feed's messages that were given up, the events that weren't chosen, and the counts for each type. */
  dropped?: number;
  ignored?: number;
  types?: Record<string, FeedCounts>;
}

/** Lets a sink leave out one type that fails while others succeed. Its events are then kept and retried apart. */
export interface Deferral {
  defer(type: string, reason: string): void;
  /** Whether anything but a single type's write is waiting. */
  othersWait(): boolean;
}

/** What a pump tells a sink of one write, and lets it do. */
export interface WriteOptions {
  signal: AbortSignal;
  deferral?: Deferral;
  /** Whether these batches found the sink with nothing to do. */
  wasIdle: boolean;
  /** Lets the next write begin before this one has ended. The cursor still passes them in order. */
  allowNext(): void;
}

/** A destination for spooled events. After a failure or a crash it is handed its last batches again. */
export interface Sink {
  readonly name: string;
  /** For messages, where the name says too little. */
  readonly label?: string;
  /** For a sink that must not hold up the spool. When more waits behind some batches, they go to `skip`. */
  readonly maxBacklogBytes?: number;
  /** For a sink that would rather be handed more at once than the usual 2 MiB. */
  readonly preferredBytes?: number;
  /** Resolves once the events are durable, with those that it refuses for good. Rejects if it should be retried. */
  write(batches: readonly SpooledBatch[], options: WriteOptions): Promise<Refusal[]>;
  /** Resolves if the destination answers. It tells a slow write from a frozen destination. */
  ping?(): Promise<unknown>;
  /** Delivers at once what it would otherwise hold back for a while. */
  flush?(): Promise<void>;
  /** Hears of batches that it is not to write. A write of them that is still going on has been aborted. */
  skip?(batches: readonly SpooledBatch[]): void;
  /** For a sink that also works between writes. */
  setPaused?(paused: boolean): void;
  facts?(): SinkFacts;
  close?(): Promise<void>;
}
