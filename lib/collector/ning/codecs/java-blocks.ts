import { ByteReader, hexByte } from "./byte-reader.js";

const MAGIC = 0xaced0005;
const SHORT_BLOCK = 0x77;
const LONG_BLOCK = 0x7a;

export function isJavaStream(bytes: Buffer): boolean {
  return bytes.length >= 4 && bytes.readUInt32BE(0) === MAGIC;
}

/** The plain data of a Java object stream. Objects are refused, never built. */
export function javaBlockData(bytes: Buffer): Buffer {
  const reader = new ByteReader(bytes, "Java stream");
  const data = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  reader.skip(4);
  while (reader.remaining) {
    const tag = reader.byte();
    if (tag !== SHORT_BLOCK && tag !== LONG_BLOCK) throw reader.fault(`${hexByte(tag)} starts no block of data`);
    length += reader.take(tag === SHORT_BLOCK ? reader.byte() : reader.int32()).copy(data, length);
  }
  return data.subarray(0, length);
}
