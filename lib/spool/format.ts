import { crc32 } from "node:zlib";
import { SetupError } from "../base/errors.js";

// docs/internals/storage.md draws these bytes.
export const FORMAT_VERSION = 1;
export const SEGMENT_HEADER_BYTES = 16;
export const RECORD_HEADER_BYTES = 16;
const SEGMENT_MAGIC = "CUBSPOOL";
const RECORD_MAGIC = Buffer.from([0xf5, 0x43, 0x42, 0x52]);

export function segmentHeader(): Buffer {
  const header = Buffer.alloc(SEGMENT_HEADER_BYTES, SEGMENT_MAGIC);
  header.writeUInt32LE(FORMAT_VERSION, 8);
  header.writeUInt32LE(crc32(header.subarray(0, 12)), 12);
  return header;
}

/** Refuses a segment that a later release wrote. A damaged header is no reason to: each record has its own checks. */
export function checkSegmentVersion(header: Buffer, path: string): void {
  if (header.length < SEGMENT_HEADER_BYTES || header.readUInt32LE(12) !== crc32(header.subarray(0, 12))) return;
  const version = header.readUInt32LE(8);
  if (version !== FORMAT_VERSION) {
    throw new SetupError(
      `${path} has spool format ${version}, and this release reads ${FORMAT_VERSION}; upgrade Cuboid`,
    );
  }
}

export function recordHeader(position: number, parts: readonly Buffer[], length: number): Buffer {
  const header = Buffer.allocUnsafe(RECORD_HEADER_BYTES);
  RECORD_MAGIC.copy(header);
  header.writeUInt32LE(length, 4);
  header.writeUInt32LE(
    parts.reduce((sum, part) => (part.length ? crc32(part, sum) : sum), 0),
    8,
  );
  header.writeUInt32LE(headerChecksum(header, 0, position), 12);
  return header;
}

/** The position seeds it, so that a payload that looks like a record is not taken for one after damage. */
function headerChecksum(bytes: Buffer, offset: number, position: number): number {
  return crc32(bytes.subarray(offset, offset + 12), position % 2 ** 32);
}

/** The whole length of the record at an offset, if its header is sound. `base` is the position of the first byte. */
export function recordLength(bytes: Buffer, offset: number, base: number): number | undefined {
  if (offset + RECORD_HEADER_BYTES > bytes.length || bytes[offset] !== RECORD_MAGIC[0]) return undefined;
  if (bytes.readUInt32LE(offset + 12) !== headerChecksum(bytes, offset, base + offset)) return undefined;
  return RECORD_HEADER_BYTES + bytes.readUInt32LE(offset + 4);
}

/** The payload of the record at an offset, if all of it is there and sound. */
export function payloadAt(bytes: Buffer, offset: number, base: number): Buffer | undefined {
  const length = recordLength(bytes, offset, base);
  if (length === undefined || offset + length > bytes.length) return undefined;
  const payload = bytes.subarray(offset + RECORD_HEADER_BYTES, offset + length);
  return crc32(payload) === bytes.readUInt32LE(offset + 8) ? payload : undefined;
}

/** The offset of the first sound record from an offset on, or the length of the bytes. */
export function nextSoundRecord(bytes: Buffer, from: number, base: number): number {
  for (let at = bytes.indexOf(RECORD_MAGIC, from); at >= 0; at = bytes.indexOf(RECORD_MAGIC, at + 1)) {
    if (payloadAt(bytes, at, base)) return at;
  }
  return bytes.length;
}
