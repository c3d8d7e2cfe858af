// Holds the archive's files on the local disk until they are whole and delivered. Exactly once rests on this:
//
// - One record holds the chunks of some batches, the paths of their files and the last batch's place in the spool.
//   So a batch is staged whole or not at all, and one that comes again is known, whatever became of the spool's cursor.
// - A journal that was found at the start, or whose delivery has begun, never grows.
//   So every attempt delivers the same bytes under the same names, and may skip a file that is there.
// - The place in the spool is saved apart before the journal goes.
import { type FileHandle, open, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { forEachConcurrently } from "../../../base/async.js";
import { codeOf, SetupError } from "../../../base/errors.js";
import { makeFolder, replaceFile, syncFolder } from "../../../base/files.js";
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
import type { WholeFile } from "./target.js";

/** More of a file, and what ends the file if no more comes. */
export interface FileChunk {
  path: string;
  bytes: Buffer;
  trailer: Buffer;
}

interface Progress {
  version: number;
  spool: string;
  through: number;
}

interface RecordHead extends Progress {
  pieces: [path: string, length: number, trailerHex: string][];
}

const FORMAT_VERSION = 1;

export class Stage {
  /** The position of the last batch that is staged or delivered. */
  through = -1;
  private journal?: Journal;
  private readonly files = new Map<string, { ranges: [position: number, length: number][]; trailerHex: string }>();
  private readonly journalPath: string;
  private readonly progressPath: string;

  constructor(
    private readonly folder: string,
    private readonly spoolId: string,
    private readonly warn: (message: string) => void,
  ) {
    this.journalPath = join(folder, "staged");
    this.progressPath = join(folder, "delivered.json");
  }

  get bytes(): number {
    return this.journal?.size ?? 0;
  }

  /** Takes up what is on the disk. It must then be delivered before anything is added. */
  async recover(): Promise<void> {
    await this.close();
    await makeFolder(this.folder);
    const saved = await readFile(this.progressPath, "utf8").catch(unlessMissing);
    try {
      if (saved) this.note(JSON.parse(saved));
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      this.warn(`${this.progressPath} is damaged; if the spool's cursor is too, some events are archived twice`);
    }
    const file = await open(this.journalPath, "r+").catch(unlessMissing);
    if (!file) return;
    this.journal = new Journal(this.journalPath, file);
    for await (const { payload, position } of this.journal.records()) {
      const headEnd = 4 + payload.readUInt32LE(0);
      this.index(JSON.parse(payload.toString("utf8", 4, headEnd)), position + headEnd);
    }
  }

  /** After a failure, only `recover` can tell whether the chunks were added. */
  async add(chunks: readonly FileChunk[], through: number): Promise<void> {
    if (!this.journal) {
      this.journal = new Journal(this.journalPath, await open(this.journalPath, "wx+"));
      await syncFolder(this.folder);
    }
    const head: RecordHead = {
      ...this.progress,
      through,
      pieces: chunks.map(({ path, bytes, trailer }) => [path, bytes.length, trailer.toString("hex")]),
    };
    const headBytes = Buffer.from(`\0\0\0\0${JSON.stringify(head)}`);
    headBytes.writeUInt32LE(headBytes.length - 4);
    const position = await this.journal.append([headBytes, ...chunks.map(({ bytes }) => bytes)]);
    this.index(head, position + headBytes.length);
  }

  /** Hands each file over, a few at a time, and then empties the stage. After a failure it goes on where it was. */
  async deliver(atOnce: number, send: (file: WholeFile) => Promise<void>): Promise<void> {
    const { journal } = this;
    if (!journal) return;
    await forEachConcurrently(this.files, atOnce, async ([path, { ranges, trailerHex }]) => {
      const trailer = Buffer.from(trailerHex, "hex");
      const content = async function* (): AsyncGenerator<Buffer> {
        for (const [position, length] of ranges) yield await journal.read(position, length);
        if (trailer.length) yield trailer;
      };
      await send({ path, content, size: ranges.reduce((sum, [, length]) => sum + length, trailer.length) });
      this.files.delete(path);
    });

    await replaceFile(this.progressPath, JSON.stringify(this.progress));
    if (journal.isDamaged) await rename(journal.path, `${journal.path}.damaged-${Date.now()}`);
    else await rm(journal.path, { force: true });
    if (journal.isDamaged) this.warn(`${journal.path} was damaged and is kept aside; the archive lacks some events`);
    await this.close();
  }

  async close(): Promise<void> {
    const { journal } = this;
    this.journal = undefined;
    this.files.clear();
    await journal?.close();
  }

  private get progress(): Progress {
    return { version: FORMAT_VERSION, spool: this.spoolId, through: this.through };
  }

  private note({ version, spool, through }: Progress): void {
    if (version !== FORMAT_VERSION)
      throw new SetupError(
        `${this.folder} has format ${version}, and this release reads ${FORMAT_VERSION}; upgrade Cuboid`,
      );
    if (spool === this.spoolId) this.through = Math.max(this.through, through);
  }

  private index(head: RecordHead, start: number): void {
    this.note(head);
    let position = start;
    for (const [path, length, trailerHex] of head.pieces) {
      const ranges = this.files.get(path)?.ranges ?? [];
      ranges.push([position, length]);
      this.files.set(path, { ranges, trailerHex });
      position += length;
    }
  }
}

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT") throw error;
}

/** One file of checksummed records, framed as the spool's are. */
class Journal {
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
