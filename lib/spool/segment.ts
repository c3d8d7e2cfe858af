import { type FileHandle, open, readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { codeOf } from "../base/errors.js";
import { syncFolder } from "../base/files.js";
import {
  checkSegmentVersion,
  nextSoundRecord,
  payloadAt,
  RECORD_HEADER_BYTES,
  SEGMENT_HEADER_BYTES,
} from "./format.js";

export const positionName = (position: number): string => String(position).padStart(16, "0");

/** One file of the log. It is named after the position of its first byte. */
export class Segment {
  private writer?: FileHandle;
  readonly path: string;

  private constructor(
    folder: string,
    readonly start: number,
    /** The position after its last durable byte. */
    public end: number,
  ) {
    this.path = join(folder, `${positionName(start)}.log`);
  }

  static async list(folder: string): Promise<Segment[]> {
    const segments: Segment[] = [];
    for (const name of (await readdir(folder)).filter((file) => /^\d{16}\.log$/.test(file)).sort()) {
      const start = Number.parseInt(name, 10);
      const segment = new Segment(folder, start, start + (await stat(join(folder, name))).size);
      checkSegmentVersion(await segment.read(start, SEGMENT_HEADER_BYTES), segment.path);
      segments.push(segment);
    }
    return segments;
  }

  /** The file starts out empty, so that even a full disk has room for it. */
  static async create(folder: string, start: number): Promise<Segment> {
    const segment = new Segment(folder, start, start);
    segment.writer = await open(segment.path, "w");
    await syncFolder(folder).catch(async (error) => {
      await segment.seal();
      throw error;
    });
    return segment;
  }

  get size(): number {
    return this.end - this.start;
  }

  get writable(): boolean {
    return this.writer !== undefined;
  }

  /** Makes the bytes durable, or cuts them off again and throws. */
  async append(parts: Buffer[], length: number): Promise<void> {
    const writer = this.writer as FileHandle;
    try {
      const { bytesWritten } = await writer.writev(parts, this.size);
      if (bytesWritten < length) throw new Error("the disk took only part of a write, and may be full");
      await writer.datasync();
      this.end += length;
    } catch (error) {
      await writer
        .truncate(this.size)
        .then(() => writer.datasync())
        .catch(() => undefined);
      throw error;
    }
  }

  /** Returns fewer bytes than asked for only if the file has lost them. */
  async read(position: number, maxBytes: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(Math.max(Math.min(maxBytes, this.end - position), 0));
    const reader = await open(this.path, "r").catch((error) => {
      if (codeOf(error) !== "ENOENT") throw error;
    });
    if (!reader) return Buffer.alloc(0);
    const { bytesRead } = await reader
      .read(bytes, 0, bytes.length, position - this.start)
      .finally(() => reader.close());
    return bytes.subarray(0, bytesRead);
  }

  /** Cuts off what follows the last sound record, after `keep` has seen it. */
  async cutTornTail(keep: (position: number, bytes: Buffer) => Promise<void>): Promise<void> {
    const bytes = await this.read(this.start, this.size);
    let soundEnd = bytes.length < SEGMENT_HEADER_BYTES ? 0 : SEGMENT_HEADER_BYTES;
    for (let at = soundEnd; at < bytes.length; ) {
      const payload = payloadAt(bytes, at, this.start);
      at = payload ? at + RECORD_HEADER_BYTES + payload.length : nextSoundRecord(bytes, at + 1, this.start);
      if (payload) soundEnd = at;
    }
    if (soundEnd < bytes.length) await keep(this.start + soundEnd, bytes.subarray(soundEnd));
    const file = await open(this.path, "r+");
    // A killed process leaves whole records that are not on the disk yet, and readers must see only those that are.
    await file
      .truncate(soundEnd)
      .then(() => file.datasync())
      .finally(() => file.close());
    this.end = this.start + soundEnd;
  }

  async seal(): Promise<void> {
    const { writer } = this;
    this.writer = undefined;
    await writer?.close().catch(() => undefined);
  }

  async remove(): Promise<void> {
    await this.seal();
    await rm(this.path, { force: true });
  }
}
