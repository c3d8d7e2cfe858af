import { InputError } from "../../../../base/errors.js";
import type { ByteReader } from "../byte-reader.js";
import { THRIFT } from "./struct.js";

export const MESSAGE_KIND = { call: 1, reply: 2, exception: 3, oneWay: 4 } as const;
export const EXCEPTION_CODE = { unknownMethod: 1, protocolError: 7 } as const;
const STRICT_VERSION = 0x8001;
const MAX_METHOD_BYTES = 256;

interface MessageHeader {
  method: string;
  kind: number;
  sequence: number;
}

/** A value with its type. */
export interface Typed {
  type: number;
  bytes: Buffer;
}

/** Reads the strict header or the old one, which has no version. */
export function readHeader(reader: ByteReader): MessageHeader {
  const first = reader.int32();
  const strict = first < 0;
  if (strict && first >>> 16 !== STRICT_VERSION) throw reader.fault("the message is not in the binary protocol");
  const name = strict ? reader.counted() : reader.take(first);
  if (name.length > MAX_METHOD_BYTES) throw reader.fault(`a method's name has ${name.length} bytes`);
  return { method: name.toString(), kind: strict ? first & 0xff : reader.byte(), sequence: reader.int32() };
}

export const typed = {
  i32: (value: number): Typed => ({ type: THRIFT.i32, bytes: int32(value) }),
  i64: (value: number): Typed => ({
    type: THRIFT.i64,
    bytes: Buffer.concat([int32(Math.floor(value / 2 ** 32)), int32(value)]),
  }),
  string: (value: string): Typed => ({ type: THRIFT.string, bytes: counted(Buffer.from(value)) }),
  map: (valueType: number, entries: [string, Typed][]): Typed => ({
    type: THRIFT.map,
    bytes: Buffer.concat([
      Buffer.of(THRIFT.string, valueType),
      int32(entries.length),
      ...entries.flatMap(([key, value]) => [typed.string(key).bytes, value.bytes]),
    ]),
  }),
};

/** The frame that answers a call. A void method has no result. */
export function replyFrame(call: MessageHeader, result?: Typed): Buffer {
  return frame(call, MESSAGE_KIND.reply, result ? [field(0, result)] : []);
}

export function exceptionFrame(call: MessageHeader, code: number, message: string): Buffer {
  return frame(call, MESSAGE_KIND.exception, [field(1, typed.string(message)), field(2, typed.i32(code))]);
}

function frame({ method, sequence }: MessageHeader, kind: number, fields: Buffer[]): Buffer {
  const header = [int32((STRICT_VERSION << 16) | kind), typed.string(method).bytes, int32(sequence)];
  return counted(Buffer.concat([...header, ...fields, Buffer.of(THRIFT.stop)]));
}

function field(id: number, { type, bytes }: Typed): Buffer {
  return Buffer.concat([Buffer.of(type, 0, id), bytes]);
}

function counted(bytes: Buffer): Buffer {
  return Buffer.concat([int32(bytes.length), bytes]);
}

function int32(value: number): Buffer {
  return Buffer.of(value >> 24, value >> 16, value >> 8, value);
}

const LENGTH_BYTES = 4;

/** Cuts a stream into Thrift's frames. It holds only bytes that have come, whatever a length says. */
export class FrameSplitter {
  private chunks: Buffer[] = [];
  private held = 0;
  private needed = LENGTH_BYTES;

  constructor(private readonly maxBytes: number) {}

  get isMidFrame(): boolean {
    return this.held > 0;
  }

  *push(chunk: Buffer): Generator<Buffer> {
    this.chunks.push(chunk);
    this.held += chunk.length;
    while (this.held >= this.needed) {
      const bytes = this.chunks.length === 1 ? this.chunks[0] : Buffer.concat(this.chunks);
      const end = LENGTH_BYTES + this.checked(bytes.readInt32BE(0));
      const whole = end <= bytes.length;
      this.held = whole ? bytes.length - end : bytes.length;
      this.needed = whole ? LENGTH_BYTES : end;
      // What follows a frame came with this chunk. A view of `bytes`, even an empty one, would keep the frame in memory.
      this.chunks = [whole ? chunk.subarray(chunk.length - this.held) : bytes];
      if (whole) yield bytes.subarray(LENGTH_BYTES, end);
    }
  }

  private checked(length: number): number {
    if (length <= 0) throw new InputError("invalid_body", "invalid Thrift: this is no frame; use the framed transport");
    if (length > this.maxBytes)
      throw new InputError(
        "body_too_large",
        `frame too large: it claims ${length} bytes, and max-body-bytes is ${this.maxBytes}`,
      );
    return length;
  }
}
