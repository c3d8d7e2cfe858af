import type { FileHandle } from "node:fs/promises";
import {
  checkSegmentVersion,
  nextSoundRecord,
  payloadAt,
  RECORD_HEADER_BYTES,
  recordHeader,
  recordLength,
  SEGMENT_HEADER_BYTES,
  segmentHeader,
} from "../../../spool/format.js";

/** One file of checksummed records, framed as the spool's are. */
export class Journal {
  size = 0;
  /** Some record before the last was unreadable. */
  isDamaged = false;

  constructor(
    readonly path: string,
    private readonly file: FileHandle,
  ) {}

  /** Resolves to the position of the payload once it is durable. */
  async append(parts: readonly Buffer[]): Promise<number> {
    const start = this.size || SEGMENT_HEADER_BYTES;
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    const end = start + RECORD_HEADER_BYTES + length;
    const buffers = [...(this.size ? [] : [segmentHeader()]), recordHeader(start, parts, length), ...parts];
    const { bytesWritten } = await this.file.writev(buffers, this.size);
    if (bytesWritten < end - this.size) throw new Error(`the disk has no room for ${this.path}`);
    await this.file.datasync();
    this.size = end;
    return start + RECORD_HEADER_BYTES;
  }

  /** The sound records of a file that was found. A torn one at the end was never acknowledged. */
  async *records(): AsyncGenerator<{ payload: Buffer; position: number }> {
    // The process that wrote the last record may have died before it synced.
    await this.file.datasync();
    this.size = (await this.file.stat()).size;
    checkSegmentVersion(await this.read(0, SEGMENT_HEADER_BYTES), this.path);
    for (let at = SEGMENT_HEADER_BYTES; at < this.size; ) {
      const length = recordLength(await this.read(at, RECORD_HEADER_BYTES), 0, at) ?? 0;
      const payload = payloadAt(await this.read(at, length), 0, at);
      if (payload) {
        yield { payload, position: at + RECORD_HEADER_BYTES };
        at += length;
      } else {
        at += nextSoundRecord(await this.read(at, this.size - at), 1, at);
        this.isDamaged ||= at < this.size;
      }
    }
  }

  async read(position: number, length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(Math.max(Math.min(length, this.size - position), 0));
    const { bytesRead } = await this.file.read(bytes, 0, bytes.length, position);
    if (bytesRead < bytes.length) throw new Error(`${this.path} has been cut short`);
    return bytes;
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
