import { InputError } from "../../../../base/errors.js";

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
