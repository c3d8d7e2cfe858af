import { randomUUID } from "node:crypto";

/** Events as JSON, which go in one request under one idempotency key. */
export interface Outgoing {
  key: string;
  lines: string[];
}

/** Where an emitter's events wait. A batch that has been handed out never changes, so that a retry is the same request. */
export interface Queue {
  /** What it holds in memory. */
  readonly heldBytes: number;
  /** Whether all that was pushed, now or by an earlier run, is done. */
  readonly isDrained: boolean;
  push(line: string): void;
  /** Makes all that was pushed ready to send. */
  commit(): Promise<void>;
  /** The oldest batch, if it is ready. It stays until `done`. */
  peek(): Promise<Outgoing | undefined>;
  done(): void;
  /** Resolves to the events that are lost by closing now. */
  close(): Promise<string[]>;
}

const MAX_BATCH_BYTES = 2 ** 20;

/** Decides where one batch ends and the next begins. */
export class Batcher {
  key: string = randomUUID();
  /** The key of the last batch that got an event. */
  lastKey = this.key;
  private count = 0;
  private bytes = 0;

  constructor(private readonly size: number) {}

  /** Appends an event to the last of the batches, or starts another. */
  add(line: string, batches: Outgoing[]): void {
    if (this.bytes + line.length > MAX_BATCH_BYTES) this.seal();
    const last = batches.at(-1);
    if (last?.key === this.key) last.lines.push(line);
    else batches.push({ key: this.key, lines: [line] });
    this.lastKey = this.key;
    this.bytes += line.length;
    if (++this.count >= this.size) this.seal();
  }

  seal(): void {
    if (this.count) this.key = randomUUID();
    this.count = 0;
    this.bytes = 0;
  }
}

/** A batch is ready at once, and grows until the sender comes for it. */
export class MemoryQueue implements Queue {
  heldBytes = 0;
  private readonly batches: Outgoing[] = [];

  constructor(
    private readonly batcher: Batcher,
    private readonly onReady: () => void,
  ) {}

  get isDrained(): boolean {
    return this.batches.length === 0;
  }

  push(line: string): void {
    this.batcher.add(line, this.batches);
    this.heldBytes += line.length;
    this.onReady();
  }

  async commit(): Promise<void> {}

  async peek(): Promise<Outgoing | undefined> {
    if (this.batches[0]?.key === this.batcher.key) this.batcher.seal();
    return this.batches[0];
  }

  done(): void {
    for (const line of this.batches.shift()?.lines ?? []) this.heldBytes -= line.length;
  }

  async close(): Promise<string[]> {
    return this.batches.splice(0).flatMap(({ lines }) => lines);
  }
}
