// These functions return views of a kernel's memory, which its next call overwrites: copy them, never hand them out.
import { COMPRESSED_HEADER, type Header, STORED_HEADER, writeHeader } from "./framing.js";
import type { Kernel } from "./kernel/kernel.js";
import { INPUT, OUTPUT } from "./kernel/layout.js";
import { corrupt, walkBlock } from "./tokens.js";

/** The smaller of the two chunks that can hold `plain`. Its header goes into the slack before the payload. */
export function encodeChunk(kernel: Kernel, plain: Uint8Array): Uint8Array {
  const { memory } = kernel;
  memory.set(plain, INPUT);
  const payloadLength = kernel.encode(plain.length);
  if (COMPRESSED_HEADER + payloadLength < STORED_HEADER + plain.length) {
    writeHeader(memory, OUTPUT - COMPRESSED_HEADER, plain.length, payloadLength);
    return memory.subarray(OUTPUT - COMPRESSED_HEADER, OUTPUT + payloadLength);
  }
  writeHeader(memory, INPUT - STORED_HEADER, plain.length);
  return memory.subarray(INPUT - STORED_HEADER, INPUT + plain.length);
}

/** The plain bytes of the chunk at `bytes[at]`. */
export function decodeChunk(kernel: Kernel, header: Header, bytes: Uint8Array, at: number): Uint8Array {
  const { offset, length, plainLength } = header;
  if (!header.compressed) return slice(bytes, at + STORED_HEADER, at + length);
  const block = slice(bytes, at + COMPRESSED_HEADER, at + length);
  kernel.memory.set(block, INPUT);
  if (kernel.decode(block.length, 0, plainLength) === plainLength) {
    return kernel.memory.subarray(OUTPUT, OUTPUT + plainLength);
  }
  const { read } = walkBlock(block, offset + COMPRESSED_HEADER, plainLength);
  const problem = `a chunk holds ${read < block.length ? "more" : "less"} than the ${plainLength} bytes it declares`;
  throw corrupt(problem, offset + COMPRESSED_HEADER + read);
}

/** Like `subarray`, which on a Buffer is slow enough to show on small values. */
export function slice(bytes: Uint8Array, start: number, end: number): Uint8Array {
  if (start === 0 && end >= bytes.length) return bytes;
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, Math.min(end, bytes.length) - start);
}

export function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafe(bytes.length);
  copy.set(bytes);
  return copy;
}
