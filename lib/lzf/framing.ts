// A stream is a series of chunks, with lengths in 16 bits, big-endian:
//   stored      "ZV" 00 plainLength bytes
//   compressed  "ZV" 01 payloadLength plainLength block
// One 00 byte in place of a chunk ends the stream.
import { LzfError, overLimit } from "./errors.js";
import { MAX_MATCH } from "./kernel/layout.js";
import { type DecompressOptions, limitOf } from "./options.js";
import { corrupt } from "./tokens.js";

export const SIGNATURE = [0x5a, 0x56] as const;
export const STORED_HEADER = 5;
export const COMPRESSED_HEADER = 7;
export const END_MARKER = 0;
/** The densest token is a longest match, in three bytes. */
const MAX_EXPANSION = MAX_MATCH / 3;

export interface Header {
  /** Where the chunk starts in its stream. */
  readonly offset: number;
  readonly compressed: boolean;
  /** Of the whole chunk, header included. */
  readonly length: number;
  readonly plainLength: number;
}

/** Writes a compressed chunk's header if there is a `payloadLength`, and else a stored one's. */
export function writeHeader(target: Uint8Array, at: number, plainLength: number, payloadLength?: number): void {
  target[at++] = SIGNATURE[0];
  target[at++] = SIGNATURE[1];
  target[at++] = payloadLength === undefined ? 0 : 1;
  if (payloadLength !== undefined) {
    target[at++] = payloadLength >> 8;
    target[at++] = payloadLength;
  }
  target[at++] = plainLength >> 8;
  target[at] = plainLength;
}

/** Follows one stream from header to header. Every decoder goes through it, so all accept and reject the same. */
export class Framing {
  /** Where the next chunk starts. */
  offset = 0;
  /** The plain bytes in all the chunks passed. */
  plainOffset = 0;
  /** Whether an end marker was met. */
  ended = false;
  readonly #limit: number;
  readonly #ignoreTrailing: boolean;

  constructor(options: DecompressOptions, room = Infinity) {
    this.#limit = Math.min(limitOf(options), room);
    this.#ignoreTrailing = options.ignoreTrailing ?? false;
  }

  /** Checks the next header, which is at `bytes[at]`. Gives nothing if the bytes end first or the stream has ended. */
  peek(bytes: Uint8Array, at: number): Header | undefined {
    const { offset } = this;
    const available = bytes.length - at;
    if (available === 0) return undefined;
    if (this.ended || bytes[at] === END_MARKER) return this.#end(this.ended ? available : available - 1);
    if (bytes[at] !== SIGNATURE[0] || (available > 1 && bytes[at + 1] !== SIGNATURE[1])) {
      throw new LzfError("ERR_BAD_SIGNATURE", 'not LZF data: a chunk must start with "ZV"', offset);
    }
    if (available < 3) return undefined;
    if (bytes[at + 2] > 1) throw corrupt(`unknown chunk type ${bytes[at + 2]}`, offset + 2);
    const compressed = bytes[at + 2] === 1;
    const headerLength = compressed ? COMPRESSED_HEADER : STORED_HEADER;
    if (available < headerLength) return undefined;
    const payloadLength = (bytes[at + 3] << 8) | bytes[at + 4];
    const plainLength = compressed ? (bytes[at + 5] << 8) | bytes[at + 6] : payloadLength;
    if (compressed && (plainLength === 0 || plainLength > payloadLength * MAX_EXPANSION)) {
      throw corrupt(`a block of ${payloadLength} bytes cannot hold ${plainLength}`, offset);
    }
    if (this.plainOffset + plainLength > this.#limit) {
      throw new LzfError("ERR_OUTPUT_LIMIT", overLimit(this.#limit), offset);
    }
    return { offset, compressed, length: headerLength + payloadLength, plainLength };
  }

  pass(header: Header): void {
    this.offset += header.length;
    this.plainOffset += header.plainLength;
  }

  /** Passes the next chunk of an input that is all there, if one is left. */
  next(input: Uint8Array): Header | undefined {
    const header = this.peek(input, this.offset);
    if (header && header.offset + header.length <= input.length) {
      this.pass(header);
      return header;
    }
    this.finish(input.length - this.offset);
    return undefined;
  }

  /** The input is over, `leftover` bytes behind the last whole chunk. */
  finish(leftover: number): void {
    if (leftover === 0 || this.ended) return;
    throw new LzfError("ERR_TRUNCATED", "truncated LZF data: the input ends inside a chunk", this.offset);
  }

  #end(trailing: number): undefined {
    this.ended = true;
    if (trailing === 0 || this.#ignoreTrailing) return undefined;
    throw new LzfError("ERR_TRAILING_DATA", "bytes follow the end marker of the LZF data", this.offset + 1);
  }
}
