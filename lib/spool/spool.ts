// An append-only log of opaque records, with a cursor for each reader.
//
// - An append resolves only once its record is fsynced, and readers see only such records.
// - A failed append is cut off again, and the next goes to a new file.
// - Positions only grow, also across restarts, so no cursor can point past a record that it hasn't seen.
// - A segment goes when every cursor has passed it. The last one stays, as its name holds the position.
import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, SetupError } from "../base/errors.js";
import { makeFolder, replaceFile } from "../base/files.js";
import { type Lock, lockFolder } from "../base/lock.js";
import { Cursor } from "./cursor.js";
import { Damage } from "./damage.js";
import { RECORD_HEADER_BYTES, recordHeader, segmentHeader } from "./format.js";
import { type Reading, RecentRecords, readSegment } from "./reader.js";
import { Segment } from "./segment.js";

interface SpoolOptions {
  /** The names of all who read it. */
  readers: readonly string[];
  /** The most that the slowest reader may be behind. */
  maxBytes: number;
  /** Hears of damage, and of a disk that fails or recovers. */
  report(message: string): void;
}

/** Nothing was appended, and a later try may work. */
export class SpoolUnavailableError extends Error {}

interface Append {
  parts: readonly Buffer[];
  length: number;
  resolve(end: number): void;
  reject(error: Error): void;
}

const MAX_SEGMENT_BYTES = 16 * 2 ** 20;
const PROBE_MS = 1000;
const MAX_PROBE_BYTES = 2 ** 20;

/** Emits "append" when `end` has moved. */
export class Spool extends EventEmitter<{ append: [] }> {
  private queue: Append[] = [];
  private queuedBytes = 0;
  /** Changes to the files happen one at a time, on this chain. */
  private work: Promise<void> = Promise.resolve();
  private readonly recent = new RecentRecords();
  private refusedBytes = 0;
  private diskFault?: { message: string; bytes: number };
  private readonly prober = setInterval(() => this.diskFault && this.enqueue(() => this.probeDisk()), PROBE_MS).unref();
  private closed = false;

  private constructor(
    readonly folder: string,
    /** Tells this spool's positions from another's. */
    readonly id: string,
    private readonly options: SpoolOptions,
    private readonly lock: Lock,
    private readonly segments: Segment[],
    private readonly cursors: ReadonlyMap<string, Cursor>,
    readonly damage: Damage,
    /** Where the next segment may start. */
    private unused: number,
  ) {
    super();
  }

  static async open(folder: string, options: SpoolOptions): Promise<Spool> {
    await makeFolder(folder);
    const lock = await lockFolder(folder);
    if (!lock)
      throw new SetupError(`the spool in ${folder} is in use by another process; give each a folder of its own`);
    try {
      const segments = await Segment.list(folder);
      const cursors = new Map<string, Cursor>();
      for (const reader of options.readers) cursors.set(reader, await Cursor.open(folder, reader));
      const unused = Math.max(segments.at(-1)?.end ?? 0, ...[...cursors.values()].map(({ position }) => position));
      const damage = await Damage.open(join(folder, "damaged"), options.report);
      await segments
        .findLast(({ size }) => size > 0)
        ?.cutTornTail((position, bytes) => damage.keep("torn", position, bytes));
      const spool = new Spool(
        folder,
        await identity(folder, unused === 0),
        options,
        lock,
        segments,
        cursors,
        damage,
        unused,
      );
      // The new file's name keeps the positions of a tail that was cut off from being used again.
      await spool.roll().catch((error) => spool.noteFault(error, 0));
      return spool;
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  /** The position after the last durable record. */
  get end(): number {
    return this.segments.at(-1)?.end ?? this.unused;
  }

  /** Why appends are refused at the moment, if they are. */
  get unavailableReason(): string | undefined {
    if (this.diskFault) return `the spool's disk fails: ${this.diskFault.message}`;
    const waiting = this.backlogBytes() + this.queuedBytes;
    const full = waiting > 0 && waiting + this.refusedBytes > this.options.maxBytes;
    return full ? `the spool is full, with ${waiting} of ${this.options.maxBytes} bytes waiting` : undefined;
  }

  positionOf(reader: string): number {
    return (this.cursors.get(reader) as Cursor).position;
  }

  /** The bytes that a reader, or else the slowest one, has yet to pass. */
  backlogBytes(reader?: string): number {
    const from = reader ? this.positionOf(reader) : this.slowestPosition();
    return this.segments.reduce((sum, { start, end }) => sum + Math.max(end - Math.max(start, from), 0), 0);
  }

  /** Appends the parts as one record, and resolves to its `end` once it is durable. An empty spool takes any size. */
  append(parts: readonly Buffer[]): Promise<number> {
    if (this.closed) return Promise.reject(new SpoolUnavailableError("the spool is closed"));
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    const waiting = this.backlogBytes() + this.queuedBytes;
    if (waiting > 0 && waiting + length > this.options.maxBytes) {
      this.refusedBytes = length;
      return Promise.reject(new SpoolUnavailableError(this.unavailableReason));
    }
    this.refusedBytes = 0;
    this.queuedBytes += length;
    return new Promise((resolve, reject) => {
      if (this.queue.push({ parts, length, resolve, reject }) === 1) this.enqueue(() => this.commitGroup());
    });
  }

  async read(from: number, maxBytes: number): Promise<Reading> {
    const recent = this.recent.read(from, maxBytes);
    if (recent) return recent;
    const segment = this.segments.find(({ end, size }) => end > from && size > 0);
    return segment
      ? readSegment(segment, from, maxBytes, this.damage)
      : { records: [], next: Math.max(from, this.end) };
  }

  /** Declares that a reader's work is durable up to a position. */
  advance(reader: string, position: number): void {
    this.cursors.get(reader)?.moveTo(position);
    const slowest = this.slowestPosition();
    this.recent.forget(slowest);
    if (this.segments.length > 1 && this.segments[0].end <= slowest) this.enqueue(() => this.reclaim());
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.prober);
    this.enqueue(() => (this.backlogBytes() === 0 ? this.roll() : this.reclaim()));
    await this.work;
    await this.segments.at(-1)?.seal();
    await Promise.all([...this.cursors.values()].map((cursor) => cursor.close()));
    await this.lock.release();
  }

  private enqueue(step: () => Promise<void>): void {
    this.work = this.work.then(step).catch((error) => this.noteFault(error, 0));
  }

  private slowestPosition(): number {
    let slowest = Number.POSITIVE_INFINITY;
    for (const { position } of this.cursors.values()) slowest = Math.min(slowest, position);
    return slowest;
  }

  /** Writes all that queued up during the last fsync, with one more. */
  private async commitGroup(): Promise<void> {
    const group = this.queue;
    this.queue = [];
    const groupBytes = group.reduce((sum, { length }) => sum + length, 0);
    try {
      const last = this.segments.at(-1);
      if (!last?.writable || last.size >= Math.min(MAX_SEGMENT_BYTES, this.options.maxBytes / 8)) await this.roll();
      const ends = await this.write(this.segments.at(-1) as Segment, group);
      this.noteRecovery();
      for (const [index, { resolve }] of group.entries()) resolve(ends[index]);
      this.emit("append");
    } catch (error) {
      this.noteFault(error, groupBytes);
      for (const { reject } of group) reject(new SpoolUnavailableError(this.unavailableReason));
      // After a failed fsync, the system's view of a file can't be trusted.
      await this.segments.at(-1)?.seal();
    } finally {
      this.queuedBytes -= groupBytes;
    }
  }

  private async write(segment: Segment, group: readonly Append[]): Promise<number[]> {
    const buffers = segment.size ? [] : [segmentHeader()];
    let position = segment.end + (buffers[0]?.length ?? 0);
    const ends = group.map(({ parts, length }) => {
      buffers.push(recordHeader(position, parts, length), ...parts);
      position += RECORD_HEADER_BYTES + length;
      return position;
    });
    this.unused = position;
    const after = segment.end;
    await segment.append(buffers, position - segment.end);
    for (const [index, { parts, length }] of group.entries()) {
      this.recent.add(ends[index - 1] ?? after, ends[index] - length - RECORD_HEADER_BYTES, ends[index], parts);
    }
    return ends;
  }

  private async roll(): Promise<void> {
    await this.segments.at(-1)?.seal();
    const segment = await Segment.create(this.folder, this.unused);
    if (this.segments.at(-1)?.start === segment.start) this.segments.pop();
    this.segments.push(segment);
    await this.reclaim();
  }

  private async reclaim(): Promise<void> {
    const slowest = this.slowestPosition();
    for (const segment of this.segments.slice(0, -1).filter(({ end, size }) => end <= slowest || size === 0)) {
      // A replay must not start where the segment ended: the emitter's batches can span two.
      if (segment.size) await Promise.all([...this.cursors.values()].map((cursor) => cursor.sync()));
      await segment.remove();
      this.segments.splice(this.segments.indexOf(segment), 1);
    }
  }

  /** Finds out that the disk works again even if nobody sends, as behind a load balancer that reads our health. */
  private async probeDisk(): Promise<void> {
    if (!this.diskFault || this.closed) return;
    if (!this.segments.at(-1)?.writable) await this.roll();
    const path = join(this.folder, "probe");
    await replaceFile(path, Buffer.alloc(Math.min(this.diskFault.bytes + 1, MAX_PROBE_BYTES)));
    await rm(path);
    this.noteRecovery();
  }

  private noteFault(error: unknown, bytes: number): void {
    if (!this.diskFault) this.options.report(`the spool's disk fails: ${messageOf(error)}`);
    this.diskFault = { message: messageOf(error), bytes: Math.max(bytes, this.diskFault?.bytes ?? 0) };
  }

  private noteRecovery(): void {
    if (this.diskFault) this.options.report("the spool's disk takes writes again");
    this.diskFault = undefined;
  }
}

async function identity(folder: string, isNew: boolean): Promise<string> {
  const path = join(folder, "id");
  const recorded = isNew ? "" : await readFile(path, "latin1").catch(() => "");
  if (/^[0-9a-f]{16}$/.test(recorded)) return recorded;
  const id = randomBytes(8).toString("hex");
  await replaceFile(path, id);
  return id;
}
