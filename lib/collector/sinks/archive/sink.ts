import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { within } from "../../../base/async.js";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { Semaphore } from "../../../base/semaphore.js";
import type { Refusal } from "../../../spool/quarantine.js";
import type { Sink, SinkFacts, SpooledBatch } from "../sink.js";
import type { Compression, FileEncoder } from "./compression.js";
import { byFolder, LineWriter } from "./lines.js";
import { type FileChunk, Stage } from "./stage.js";
import type { Target } from "./target.js";

interface ArchiveOptions {
  target: Target;
  /** Where files wait until they are whole. */
  stageFolder: string;
  spoolId: string;
  compression: Compression;
  fileBytes: number;
  fileAge: number;
  log: Log;
}

const CHUNK_BYTES = 2 ** 20;
const FILES_AT_ONCE = 4;
const TICK_MS = 250;
const RETRY_MS = 1000;
const CLOSING_MS = 5000;

/** Writes every event to a file of its name and time. While files can't be delivered it takes no more. */
export class ArchiveSink implements Sink {
  readonly name = "archive";
  private readonly lines = new LineWriter();
  private readonly stopping = new AbortController();
  private readonly mutex = new Semaphore(1);
  private growing?: FileSet;
  /** The staged files must be delivered before anything is added. */
  private sealed = true;
  /** The stage must be read from the disk again. */
  private inDoubt = false;
  private paused = false;
  private fault?: string;
  private files = 0;

  private constructor(
    private readonly options: ArchiveOptions,
    private readonly stage: Stage,
  ) {
    setMaxListeners(0, this.stopping.signal);
    void this.deliverWhenDue();
  }

  static async open(options: ArchiveOptions): Promise<ArchiveSink> {
    const stage = new Stage(options.stageFolder, options.spoolId, (message) => options.log.warn(message));
    await stage.recover();
    return new ArchiveSink(options, stage);
  }

  facts(): SinkFacts {
    return { error: this.fault, files: this.files, stagedBytes: this.stage.bytes };
  }

  write(batches: readonly SpooledBatch[]): Promise<Refusal[]> {
    return this.exclusively(async () => {
      if (this.isDue) await this.deliver();
      const fresh = batches.filter(({ position }) => position > this.stage.through);
      try {
        if (fresh.length) await this.stage.add(await this.encode(fresh), fresh[fresh.length - 1].position);
      } catch (error) {
        this.sealed = true;
        this.inDoubt = true;
        throw error;
      }
      return [];
    });
  }

  flush(): Promise<void> {
    return this.exclusively(() => this.deliver());
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
  }

  /** What can't be delivered in a moment stays staged for the next start. */
  async close(): Promise<void> {
    if (!this.fault && !this.paused) await within(CLOSING_MS, this.flush()).catch(() => undefined);
    this.stopping.abort();
    await within(
      CLOSING_MS,
      this.mutex.run(() => this.stage.close()),
    );
  }

  private get isDue(): boolean {
    const { growing, sealed } = this;
    return sealed || (!!growing && (growing.isFull || performance.now() - growing.startedAt >= this.options.fileAge));
  }

  private exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.mutex.run(() => {
      this.stopping.signal.throwIfAborted();
      return work();
    });
  }

  private async encode(batches: readonly SpooledBatch[]): Promise<FileChunk[]> {
    const { spoolId, compression, fileBytes } = this.options;
    this.growing ??= new FileSet(spoolId, compression, fileBytes);
    const chunks: FileChunk[] = [];
    for (const [folder, ranges] of byFolder(batches)) {
      for (const lines of this.lines.chunks(ranges, Math.min(CHUNK_BYTES, fileBytes / 4)))
        chunks.push(await this.growing.add(folder, lines));
    }
    return chunks;
  }

  private async deliverWhenDue(): Promise<void> {
    while (!this.stopping.signal.aborted) {
      await this.exclusively(async () => this.isDue && !this.paused && this.deliver()).catch(() => undefined);
      await sleep(this.fault ? RETRY_MS : TICK_MS, undefined, { ref: false });
    }
  }

  private async deliver(): Promise<void> {
    const { target, log } = this.options;
    const { signal } = this.stopping;
    this.sealed = true;
    this.growing = undefined;
    try {
      if (this.inDoubt) await this.stage.recover();
      this.inDoubt = false;
      await target.prepare(signal);
      await this.stage.deliver(FILES_AT_ONCE, async (file) => {
        await target.put(file, signal);
        this.files++;
      });
      this.sealed = false;
      this.fault = undefined;
    } catch (error) {
      if (!this.fault && !signal.aborted) log.warn(`the archive can't deliver to ${target.label}: ${messageOf(error)}`);
      this.fault = messageOf(error);
      throw error;
    }
  }
}

interface OpenFile {
  path: string;
  encoder: FileEncoder;
  bytes: number;
}

// The rest of the write that fills a file goes into it too, up to this much, so as not to leave a tiny one beside it.
const OVERSHOOT = 1.25;
// With many folders, as in a backfill, these limits close the set though no single file is full.
const MAX_FILES_WORTH = 2;
const MAX_CHUNKS = 100_000;

/** The files that are growing, one for each folder. They close together, and hold nothing open meanwhile. */
class FileSet {
  readonly startedAt = performance.now();
  isFull = false;
  private readonly files = new Map<string, OpenFile>();
  private readonly prefix: string;
  private readonly totals = { files: 0, bytes: 0, chunks: 0 };

  constructor(
    spoolId: string,
    private readonly compression: Compression,
    private readonly fileBytes: number,
  ) {
    // The random part keeps apart collectors that were started from copies of one data-dir.
    const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
    this.prefix = `${stamp}-${spoolId}-${randomBytes(4).toString("hex")}`;
  }

  async add(folder: string, lines: Buffer): Promise<FileChunk> {
    const { compression, fileBytes, totals } = this;
    let file = this.files.get(folder);
    if (!file || file.bytes >= fileBytes * OVERSHOOT) {
      const path = `${folder}/${this.prefix}-${String(totals.files++).padStart(4, "0")}${compression.extension}`;
      file = { path, encoder: compression.start(), bytes: 0 };
      this.files.set(folder, file);
    }
    const bytes = await file.encoder.encode(lines);
    file.bytes += bytes.length;
    totals.bytes += bytes.length;
    totals.chunks++;
    this.isFull ||=
      file.bytes >= fileBytes || totals.bytes >= fileBytes * MAX_FILES_WORTH || totals.chunks >= MAX_CHUNKS;
    return { path: file.path, bytes, trailer: file.encoder.trailer };
  }
}
