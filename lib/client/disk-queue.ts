import { setTimeout as sleep, setImmediate as yieldTurn } from "node:timers/promises";
import { messageOf } from "../base/errors.js";
import { Spool } from "../spool/spool.js";
import type { Batcher, Outgoing, Queue } from "./queue.js";

interface DiskQueueOptions {
  folder: string;
  /** Must hold several batches, as a batch can't be sent while a part of it waits for room. */
  maxBytes: number;
  /** The milliseconds after which a batch that isn't full is ready. */
  maxAge: number;
  onReady(): void;
  onFault(message: string): void;
}

const READER = "emitter";
const READ_BYTES = 2 ** 18;
const RETRY_MS = 200;

/**
 * Events go to the spool in the next turn of the event loop. A record is a batch's key and some of its events, a line
 * each; a batch is the records that share a key. So a later run makes the very same requests of them.
 */
export class DiskQueue implements Queue {
  heldBytes = 0;
  private readonly unwritten: Outgoing[] = [];
  private spool?: Spool;
  private writing?: Promise<void>;
  /** The key of the record that is being appended. */
  private appending?: string;
  private ageTimer?: NodeJS.Timeout;
  private peekedEnd = 0;
  private closed = false;

  constructor(
    private readonly batcher: Batcher,
    private readonly options: DiskQueueOptions,
  ) {
    this.startWriting();
  }

  get isDrained(): boolean {
    return !this.writing && this.spool?.backlogBytes() === 0;
  }

  push(line: string): void {
    this.batcher.add(line, this.unwritten);
    this.heldBytes += line.length;
    this.ageTimer ??= setTimeout(() => void this.commit(), this.options.maxAge);
    this.startWriting();
  }

  async commit(): Promise<void> {
    const { lastKey } = this.batcher;
    clearTimeout(this.ageTimer);
    this.ageTimer = undefined;
    this.batcher.seal();
    while (this.writing && (!this.spool || this.isUnwritten(lastKey))) await Promise.race([this.writing, sleep(5)]);
    this.options.onReady();
  }

  async peek(): Promise<Outgoing | undefined> {
    const { spool } = this;
    if (!spool) return undefined;
    let batch: Outgoing | undefined;
    let position = spool.positionOf(READER);
    reading: while (position < spool.end) {
      const { records, next } = await spool.read(position, READ_BYTES);
      for (const { payload, end } of records) {
        const [key, ...lines] = payload.toString().split("\n");
        if (batch && key !== batch.key) break reading;
        if (key === this.batcher.key || this.isUnwritten(key)) return undefined;
        batch ??= { key, lines: [] };
        for (const line of lines) batch.lines.push(line);
        position = end;
      }
      position = next;
    }
    this.peekedEnd = position;
    // Without a batch there was only damage, which the spool has reported.
    if (!batch) this.done();
    return batch;
  }

  done(): void {
    this.spool?.advance(READER, this.peekedEnd);
  }

  async close(): Promise<string[]> {
    this.closed = true;
    clearTimeout(this.ageTimer);
    await this.writing;
    await this.spool?.close();
    return this.unwritten.splice(0).flatMap(({ lines }) => lines);
  }

  private isUnwritten(key: string): boolean {
    return this.appending === key || this.unwritten.some((part) => part.key === key);
  }

  private startWriting(): void {
    this.writing ??= this.writeAll();
  }

  private async writeAll(): Promise<void> {
    const { folder, maxBytes, onFault, onReady } = this.options;
    await yieldTurn();
    for (let failed = false; !this.spool || this.unwritten.length; ) {
      try {
        this.spool ??= await Spool.open(folder, { readers: [READER], maxBytes, report: onFault });
        if (this.unwritten.length) await this.writeNext(this.spool);
        failed = false;
        onReady();
      } catch (error) {
        if (!failed) onFault(`${messageOf(error)}; events wait in memory`);
        failed = true;
        if (this.closed) break;
        await sleep(RETRY_MS);
      }
    }
    this.writing = undefined;
    onReady();
  }

  private async writeNext(spool: Spool): Promise<void> {
    const part = this.unwritten.shift() as Outgoing;
    this.appending = part.key;
    try {
      await spool.append([Buffer.from(`${part.key}\n${part.lines.join("\n")}`)]);
      for (const line of part.lines) this.heldBytes -= line.length;
    } catch (error) {
      this.unwritten.unshift(part);
      throw error;
    } finally {
      this.appending = undefined;
    }
  }
}
