import type { Transform } from "node:stream";
import { createGunzip, createGzip, type Gzip } from "node:zlib";
import { GzipError, overLimit } from "../errors.js";
import { type LimitOptions, limitOf } from "../options.js";
import type { Coder, Encoder, Output } from "./coder.js";

export class GzipEncoder implements Encoder {
  readonly #gzip: Gzip;
  readonly #pump: ZlibPump;

  constructor(level: number | undefined) {
    this.#gzip = createGzip({ level });
    this.#pump = new ZlibPump(this.#gzip);
  }

  write(bytes: Uint8Array): Output {
    return this.#pump.run((done) => this.#gzip.write(bytes, done));
  }

  finishBlock(): Output {
    return this.#pump.run((done) => this.#gzip.flush(done));
  }

  end(): Output {
    return this.#pump.end();
  }

  close(): void {
    this.#gzip.destroy();
  }
}

export class GzipDecoder implements Coder {
  readonly #limit: number;
  readonly #gunzip = createGunzip();
  readonly #pump = new ZlibPump(this.#gunzip);
  #fed = 0;
  #produced = 0;

  constructor(options: LimitOptions) {
    this.#limit = limitOf(options);
  }

  async *write(bytes: Uint8Array): AsyncGenerator<Buffer> {
    const start = this.#fed;
    if (!this.#padded) yield* this.#checked(this.#pump.run((done) => this.#gunzip.write(bytes, done)));
    this.#fed += bytes.length;
    // zlib stops at a zero behind a member. Padding is common, but it would drop anything else there in silence.
    const unread = Math.max(0, this.#gunzip.bytesWritten - start);
    const stray = bytes.subarray(unread).findIndex((byte) => byte !== 0);
    if (stray < 0) return;
    throw new GzipError("ERR_TRAILING_DATA", "bytes follow the end of the gzip data", start + unread + stray);
  }

  end(): Output {
    return this.#padded ? [] : this.#checked(this.#pump.end());
  }

  close(): void {
    this.#gunzip.destroy();
  }

  get #padded(): boolean {
    return this.#gunzip.bytesWritten < this.#fed;
  }

  async *#checked(output: Output): AsyncGenerator<Buffer> {
    try {
      for await (const plain of output) {
        this.#produced += plain.length;
        if (this.#produced > this.#limit) break;
        yield plain;
      }
    } catch (error) {
      throw translate(error as NodeJS.ErrnoException, this.#gunzip.bytesWritten);
    }
    if (this.#produced <= this.#limit) return;
    throw new GzipError("ERR_OUTPUT_LIMIT", overLimit(this.#limit), this.#gunzip.bytesWritten);
  }
}

/** zlib does not say where a fault lies, so `offset` is how far it had come without one. */
function translate(cause: NodeJS.ErrnoException, offset: number): Error {
  if (cause.code === "Z_BUF_ERROR") return new GzipError("ERR_TRUNCATED", "truncated gzip data", offset, { cause });
  if (cause.code !== "Z_DATA_ERROR") return cause;
  return cause.message === "incorrect header check"
    ? new GzipError("ERR_BAD_SIGNATURE", "not gzip data: a member must start with 1F 8B", offset, { cause })
    : new GzipError("ERR_CORRUPT", `corrupt gzip data: ${cause.message}`, offset, { cause });
}

/** Drives a stream of node:zlib one operation at a time, taking its output only as fast as that is asked for. */
class ZlibPump {
  readonly #stream: Transform;
  #wake = (): void => {};

  constructor(stream: Transform) {
    this.#stream = stream;
    for (const event of ["readable", "error", "close"]) stream.on(event, () => this.#wake());
  }

  /** Starts an operation, and yields output until that has called back. */
  async *run(start: (done: () => void) => void): AsyncGenerator<Buffer> {
    let running = true;
    start(() => {
      running = false;
      this.#wake();
    });
    for (;;) {
      if (this.#stream.errored) throw this.#stream.errored;
      const output: Buffer | null = this.#stream.read();
      if (output) yield output;
      else if (!running || this.#stream.destroyed) return;
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  /** Waits for "end", as zlib calls back from `end` before it has written or checked the trailer. */
  end(): AsyncGenerator<Buffer> {
    return this.run((done) => this.#stream.end().once("end", done));
  }
}
