import { copyOf, decodeChunk } from "../chunk.js";
import { COMPRESSED_HEADER, Framing, type Header, STORED_HEADER } from "../framing.js";
import type { Kernel } from "../kernel/kernel.js";
import { kernelFor } from "../kernel/select.js";
import type { DecompressOptions } from "../options.js";
import type { Source } from "./source.js";

/** Plain bytes between two remembered chunk starts: the most that a seek hops over a second time. */
const MARK_SPACING = 1 << 18;

/** Stands between two chunks of a source, and moves by decoding one or by reading only headers. */
export class ChunkCursor {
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
