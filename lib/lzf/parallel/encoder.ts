import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { copyOf, slice } from "../chunk.js";
import { compressBound } from "../compress.js";
import { kernelFor } from "../kernel/select.js";
import { type CompressOptions, checkInteger, chunkSizeOf } from "../options.js";
import type { Encoder } from "../stream/coder.js";
import { type Batch, buffersOf, compressBatch } from "./batch.js";

export interface ParallelOptions extends CompressOptions {
  /** The most threads that compress, the calling one included. By default one per core. */
  threads?: number;
}

export const MAX_THREADS = 256;
/** Large enough that a message costs little beside the work, and small enough to stay in a core's cache. */
const BATCH_BYTES = 1 << 19;
/** Enough that a worker does not run dry while this thread is busy with a batch of its own. */
const BATCHES_PER_WORKER = 4;
/** Bounds the memory: no batch is started while this many per thread await their turn to go out. */
const JOBS_PER_THREAD = 16;

interface Job {
  result?: Buffer | Error;
  settled?: Promise<void>;
}

/**
 * Hands batches to workers, and compresses one itself whenever they all have enough. Merely feeding them would cost
 * a fifth of a core in copies between caches.
 */
export class ParallelEncoder implements Encoder {
  readonly #options: CompressOptions;
  readonly #threads: number;
  readonly #batchSize: number;
  readonly #workers: Thread[] = [];
  /** Oldest first, which is the order of the output. */
  readonly #jobs: Job[] = [];
  readonly #spare: Batch[] = [];
  #filling: Batch | undefined;
  #closed = false;

  constructor({ threads = Math.min(availableParallelism(), MAX_THREADS), ...options }: ParallelOptions) {
    const chunkSize = chunkSizeOf(options);
    kernelFor(options); // Refuses a bad engine now, and not later in a worker.
    this.#options = { chunkSize, engine: options.engine };
    this.#threads = checkInteger("threads", threads, 1, MAX_THREADS);
    this.#batchSize = BATCH_BYTES - (BATCH_BYTES % chunkSize);
  }

  async *write(bytes: Uint8Array): AsyncGenerator<Buffer> {
    for (let at = 0; at < bytes.length && !this.#closed; ) {
      this.#filling ??= this.#spare.pop() ?? this.#newBatch();
      const batch = this.#filling;
      const part = slice(bytes, at, at + this.#batchSize - batch.plainLength);
      batch.plain.set(part, batch.plainLength);
      batch.plainLength += part.length;
      at += part.length;
      if (batch.plainLength < this.#batchSize) return;
      const worker = this.#workerWithRoom();
      this.#start(batch, worker);
      // The workers' answers come in only when the event loop turns.
      if (!worker) await setImmediate();
      yield* this.#collect(this.#threads * JOBS_PER_THREAD);
    }
  }

  /** A short batch stays on this thread, so a small input starts no worker at all. */
  async *finishBlock(): AsyncGenerator<Buffer> {
    if (this.#filling) this.#start(this.#filling, undefined);
    yield* this.#collect(0);
  }

  async *end(): AsyncGenerator<Buffer> {
    yield* this.finishBlock();
    this.close();
  }

  close(): void {
    this.#closed = true;
    for (const worker of this.#workers.splice(0)) worker.stop();
  }

  #start(batch: Batch, worker: Thread | undefined): void {
    const job: Job = {};
    const settle = (done: Batch | Error): void => {
      job.result = done instanceof Error ? done : copyOf(done.packed.subarray(0, done.packedLength));
      if (!(done instanceof Error)) this.#spare.push({ ...done, plainLength: 0 });
    };
    this.#filling = undefined;
    this.#jobs.push(job);
    if (worker) job.settled = worker.compress(batch).then(settle);
    else settle(compressBatch(batch, this.#options));
  }

  /** Gives out what is ready, and waits while more than `mayRemain` jobs are left. */
  async *#collect(mayRemain: number): AsyncGenerator<Buffer> {
    while (this.#jobs.length > mayRemain || this.#jobs[0]?.result) {
      const [job] = this.#jobs.splice(0, 1);
      await job.settled;
      if (!Buffer.isBuffer(job.result)) throw job.result;
      yield job.result;
    }
  }

  #newBatch(): Batch {
    const packed = new Uint8Array(compressBound(this.#batchSize, this.#options));
    return { plain: new Uint8Array(this.#batchSize), packed, plainLength: 0, packedLength: 0 };
  }

  #workerWithRoom(): Thread | undefined {
    if (this.#workers.length < this.#threads - 1 && this.#workers.every((worker) => worker.load > 0)) {
      this.#workers.push(new Thread(this.#options));
    }
    return this.#workers.filter(({ load }) => load < BATCHES_PER_WORKER).sort((a, b) => a.load - b.load)[0];
  }
}

/** One worker, which answers its batches in order. It keeps the process alive only while it has some. */
class Thread {
  readonly #worker: Worker;
  readonly #waiting: ((result: Batch | Error) => void)[] = [];
  #failure: Error | undefined;

  constructor(options: CompressOptions) {
    this.#worker = new Worker(new URL("worker.js", import.meta.url), {
      workerData: options,
      // The parent's flags, such as --input-type or a loader, are not meant for this file.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 1 },
    });
    this.#worker.on("message", (batch: Batch) => {
      this.#waiting.shift()?.(batch);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
    this.#worker.on("error", (error) => this.#fail(error));
    this.#worker.on("exit", () => this.#fail(new Error("a compression thread ended before its work was done")));
  }

  get load(): number {
    return this.#waiting.length;
  }

  /** Resolves with a failure too, since its turn to be awaited may come late or never. */
  compress(batch: Batch): Promise<Batch | Error> {
    if (this.#failure) return Promise.resolve(this.#failure);
    this.#worker.ref();
    this.#worker.postMessage(batch, buffersOf(batch));
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  stop(): void {
    void this.#worker.terminate();
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    for (const resolve of this.#waiting.splice(0)) resolve(this.#failure);
  }
}
