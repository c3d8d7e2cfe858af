import { type ErrorCode, InputError } from "../../../base/errors.js";

/** Reads big-endian values, and checks every length against the bytes that are there before it is believed. */
export class ByteReader {
  position = 0;

  /** `format` names the input in errors. */
  constructor(
    readonly bytes: Buffer,
    private readonly format: string,
  ) {}

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  fault(cause: string, code: ErrorCode = "invalid_body"): InputError {
    return new InputError(code, `invalid ${this.format}: near byte ${this.position}, ${cause}`);
  }

  /** Passes some bytes, and returns where they start. */
  skip(count: number): number {
    if (count < 0) throw this.fault(`a length is ${count}`);
    if (count > this.remaining)
      throw this.fault(`the input ends: ${count} more bytes are due, and ${this.remaining} left`);
    this.position += count;
    return this.position - count;
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.position);
  }

  /** Bytes that follow their 32-bit count. */
  counted(): Buffer {
    return this.take(this.int32());
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  int64(): bigint {
    return this.bytes.readBigInt64BE(this.skip(8));
  }
}

export function hexByte(byte: number): string {
  return `0x${byte.toString(16).padStart(2, "0")}`;
}
