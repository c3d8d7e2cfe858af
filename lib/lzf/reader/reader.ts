import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { WritableStream } from "node:stream/web";
import { checkInteger, type DecompressOptions } from "../options.js";
import { ChunkCursor } from "./cursor.js";
import { openSource, type ReaderInput, type Source } from "./source.js";

export interface ReaderOptions extends DecompressOptions {
  /** Where in the source the first chunk starts. */
  start?: number;
}

/** Reads plain bytes from an LZF file or stream. Calls take effect in the order they were made. */
export interface LzfReader extends AsyncIterable<Buffer>, AsyncDisposable {
  /** The plain offset of the next byte. */
  readonly position: number;
  /** The decoded bytes on hand, which a read gets without touching the source. */
  readonly available: number;
  /** Up to `length` bytes of one chunk, or with `full` of as many as it takes. Null at the end. */
  read(length?: number, options?: { full?: boolean }): Promise<Buffer | null>;
  /** Moves on, decoding only the chunk it lands in. Gives the bytes skipped, which are fewer at the end. */
  skip(length: number): Promise<number>;
  /** Like `skip`, to a plain offset. Gives the position reached. Only a file can go back. */
  seek(position: number): Promise<number>;
  /** Drops the bytes on hand, and so moves to the start of the next chunk. */
  discardBuffered(): void;
  /** Writes all that is left to `sink`, leaves that open, and gives the number of bytes. */
  pipeTo(sink: Writable | WritableStream<Uint8Array>): Promise<number>;
  /** Closes the source too, and fails the calls still under way. Safe to repeat. */
  close(): Promise<void>;
}

export async function openReader(input: ReaderInput, options: ReaderOptions = {}): Promise<LzfReader> {
  const source = await openSource(input);
  try {
    return new Reader(source, new ChunkCursor(source, checkInteger("start", options.start ?? 0), options));
  } catch (error) {
    await source.close();
    throw error;
  }
}

const NOTHING: Buffer = Buffer.alloc(0);

class Reader implements LzfReader {
  readonly #source: Source;
  readonly #cursor: ChunkCursor;
  /** The unread end of the chunk before the cursor. */
  #onHand = NOTHING;
  #queue: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(source: Source, cursor: ChunkCursor) {
    this.#source = source;
    this.#cursor = cursor;
  }

  get position(): number {
    return this.#cursor.plainOffset - this.available;
  }

  get available(): number {
    return this.#onHand.length;
  }

  read(length = Infinity, { full = false } = {}): Promise<Buffer | null> {
    return this.#enqueue(async () => {
      if (length === 0) return NOTHING;
      if (length !== Infinity) checkInteger("length", length);
      const parts: Buffer[] = [];
      for (let missing = length; missing > 0 && (full || parts.length === 0); ) {
        const part = await this.#take(missing);
        if (part.length === 0) break;
        parts.push(part);
        missing -= part.length;
      }
      return parts.length > 1 ? Buffer.concat(parts) : (parts[0] ?? null);
    });
  }

  skip(length: number): Promise<number> {
    return this.#enqueue(async () => {
      const from = this.position;
      return (await this.#moveTo(from + checkInteger("length", length))) - from;
    });
  }

  seek(position: number): Promise<number> {
    return this.#enqueue(() => this.#moveTo(checkInteger("position", position)));
  }

  discardBuffered(): void {
    this.#onHand = NOTHING;
  }

  async pipeTo(sink: Writable | WritableStream<Uint8Array>): Promise<number> {
    const from = this.position;
    if ("getWriter" in sink) {
      const writer = sink.getWriter();
      try {
        for await (const bytes of this) await writer.write(bytes);
      } finally {
        writer.releaseLock();
      }
    } else await pipeline(this[Symbol.asyncIterator](), sink, { end: false });
    return this.position - from;
  }

  close(): Promise<void> {
    this.discardBuffered();
    this.#closing ??= this.#source.close();
    return this.#closing;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let bytes = await this.read(); bytes; bytes = await this.read()) yield bytes;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const checkOpen = (): void => {
      if (!this.#closing) return;
      this.discardBuffered();
      throw new Error("the LZF reader is closed");
    };
    // Afterwards too: a source that was closed meanwhile looks like the end of the data.
    const result = this.#queue.then(checkOpen).then(work).finally(checkOpen);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #take(length: number): Promise<Buffer> {
    if (this.available === 0) this.#onHand = (await this.#cursor.decode()) ?? NOTHING;
    const taken = this.#onHand.subarray(0, length);
    this.#onHand = this.#onHand.subarray(taken.length);
    return taken;
  }

  async #moveTo(position: number): Promise<number> {
    if (position < this.position && !this.#source.seekable) {
      throw new RangeError(`cannot seek back to ${position}: the source is not a file`);
    }
    if (position < this.position || position > this.#cursor.plainOffset) {
      this.discardBuffered();
      await this.#cursor.moveTo(position);
    }
    if (position > this.position) await this.#take(position - this.position);
    return this.position;
  }
}
