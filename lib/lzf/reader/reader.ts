import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { WritableStream } from "node:stream/web";
import { copyOf, decodeChunk } from "../chunk.js";
import { COMPRESSED_HEADER, Framing, type Header, STORED_HEADER } from "../framing.js";
import type { Kernel } from "../kernel/kernel.js";
import { kernelFor } from "../kernel/select.js";
import { checkInteger, type DecompressOptions } from "../options.js";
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

/** Plain bytes between two remembered chunk starts: the most that a seek hops over a second time. */
const MARK_SPACING = 1 << 18;

/** Stands between two chunks of a source, and moves by decoding one or by reading only headers. */
class ChunkCursor {
  readonly #source: Source;
  readonly #kernel: Kernel;
  readonly #framing: Framing;
  readonly #marks: { offset: number; plainOffset: number }[];

  constructor(source: Source, start: number, options: DecompressOptions) {
    this.#source = source;
    this.#kernel = kernelFor(options);
    this.#framing = new Framing(options);
    this.#framing.offset = start;
    this.#marks = [{ offset: start, plainOffset: 0 }];
  }

  get plainOffset(): number {
    return this.#framing.plainOffset;
  }

  /** The plain bytes of the next chunk that has any, or nothing at the end. */
  async decode(): Promise<Buffer | undefined> {
    for (let header = await this.#header(); header; header = await this.#header()) {
      const chunk = await this.#source.read(header.offset, header.length);
      if (chunk.length < header.length) this.#framing.finish(header.length);
      const plain = copyOf(decodeChunk(this.#kernel, header, chunk, 0));
      this.#pass(header);
      if (plain.length > 0) return plain;
    }
    return undefined;
  }

  /** Goes to the start of the chunk that holds this plain position, or to the end. */
  async moveTo(position: number): Promise<void> {
    const mark = this.#marks.findLast(({ plainOffset }) => plainOffset <= position) ?? this.#marks[0];
    if (position < this.plainOffset || mark.plainOffset > this.plainOffset) {
      Object.assign(this.#framing, mark);
    }
    while (this.plainOffset < position) {
      const header = await this.#header();
      if (!header || this.plainOffset + header.plainLength > position) return;
      // A stream cannot come back for the chunk's start, which a retry after a failure would need.
      const from = this.#source.seekable ? header.length - 1 : 0;
      const rest = await this.#source.read(header.offset + from, header.length - from);
      if (from + rest.length < header.length) this.#framing.finish(from + rest.length);
      this.#pass(header);
    }
  }

  async #header(): Promise<Header | undefined> {
    const framing = this.#framing;
    framing.ended = false; // An end marker is read afresh each time, since a seek may have left it.
    // The shorter header first: a live source may have nothing more to give behind a tiny chunk.
    for (const length of [STORED_HEADER, COMPRESSED_HEADER]) {
      const bytes = await this.#source.read(framing.offset, length);
      const header = framing.peek(bytes, 0);
      if (header || framing.ended) return header;
      if (bytes.length < length) {
        framing.finish(bytes.length);
        break;
      }
    }
    return undefined;
  }

  #pass(header: Header): void {
    this.#framing.pass(header);
    const { offset, plainOffset } = this.#framing;
    const spaced = plainOffset >= this.#marks[this.#marks.length - 1].plainOffset + MARK_SPACING;
    if (spaced && this.#source.seekable) this.#marks.push({ offset, plainOffset });
  }
}
