import type { ByteReader } from "../byte-reader.js";

// Printing an integer takes more than linear time. This is about 10,000 digits.
const MAX_INTEGER_BYTES = 4096;
const scratch = Buffer.alloc(8);

/** An unsigned number of at most 32 bits. The last byte has its top bit set, and holds 6 bits. */
export function readVint(reader: ByteReader): number {
  let value = 0;
  for (let count = 0; count < 5; count++) {
    const byte = reader.byte();
    value = byte < 0x80 ? value * 128 + byte : value * 64 + (byte & 0x3f);
    if (byte >= 0x80 && value < 2 ** 32) return value;
  }
  throw reader.fault("a number passes 32 bits");
}

export function unzigzag(value: number): number {
  return (value >>> 1) ^ -(value & 1);
}

export function readLong(reader: ByteReader): bigint {
  let value = 0n;
  for (let count = 0; count < 10; count++) {
    const byte = reader.byte();
    value = byte < 0x80 ? (value << 7n) | BigInt(byte) : (value << 6n) | BigInt(byte & 0x3f);
    if (byte >= 0x80 && value < 2n ** 64n) return (value >> 1n) ^ -(value & 1n);
  }
  throw reader.fault("a number passes 64 bits");
}

/** IEEE 754 in 7-bit groups, aligned to the right. The spare bits of the first group may be set. */
export function readFloat(reader: ByteReader, size: 4 | 8): number {
  const start = reader.skip(size === 4 ? 5 : 10);
  let held = 0;
  let bits = 0;
  let free: number = size;
  for (let at = reader.position - 1; at >= start; at--) {
    held |= (reader.bytes[at] & 0x7f) << bits;
    bits += 7;
    if (bits < 8) continue;
    scratch[--free] = held;
    held >>= 8;
    bits -= 8;
  }
  return size === 4 ? scratch.readFloatBE() : scratch.readDoubleBE();
}

/** Bytes in 7-bit groups, after their count. The last group holds only the bits that are left. */
export function readSevenBitBlock(reader: ByteReader): Buffer {
  const length = readVint(reader);
  const groups = reader.take(Math.ceil((length * 8) / 7));
  const block = Buffer.allocUnsafe(length);
  let held = 0;
  let bits = 0;
  let filled = 0;
  for (let at = 0; at < groups.length; at++) {
    const width = at < groups.length - 1 ? 7 : 8 - bits;
    held = (held << width) | (groups[at] & ((1 << width) - 1));
    bits += width;
    if (bits < 8) continue;
    bits -= 8;
    block[filled++] = held >> bits;
  }
  return block;
}

export function readBigInteger(reader: ByteReader): bigint {
  const block = readSevenBitBlock(reader);
  if (block.length > MAX_INTEGER_BYTES)
    throw reader.fault(`a number passes ${MAX_INTEGER_BYTES} bytes`, "body_too_large");
  return BigInt.asIntN(block.length * 8, BigInt(`0x0${block.toString("hex")}`));
}
