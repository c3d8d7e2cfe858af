import { Worker } from "node:worker_threads";
import type { CompressOptions } from "../options.js";
import { type Batch, buffersOf } from "./batch.js";

/** One worker, which answers its batches in order. It keeps the process alive only while it has some. */
export class Thread {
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
