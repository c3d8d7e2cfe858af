import { randomBytes } from "node:crypto";
import type { Compression, FileEncoder } from "./compression.js";
import type { FileChunk } from "./stage.js";

interface OpenFile {
  path: string;
  encoder: FileEncoder;
  bytes: number;
}

// The rest of the write that fills a file goes into it too, up to this much, so as not to leave a tiny one beside it.
const OVERSHOOT = 1.25;
// With many folders, as in a backfill, these close the set though no one file is full.
const MAX_FILES_WORTH = 2;
const MAX_CHUNKS = 100_000;

/** The files that are growing, one for each folder. They close together, and hold nothing open meanwhile. */
export class FileSet {
  readonly startedAt = performance.now();
  isFull = false;
  private readonly files = new Map<string, OpenFile>();
  private readonly prefix: string;
  private readonly totals = { files: 0, bytes: 0, chunks: 0 };

  constructor(
    spoolId: string,
    private readonly compression: Compression,
    private readonly fileBytes: number,
  ) {
    // The random part keeps apart collectors that were started from copies of one data-dir.
    const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
    this.prefix = `${stamp}-${spoolId}-${randomBytes(4).toString("hex")}`;
  }

  async add(folder: string, lines: Buffer): Promise<FileChunk> {
    const { compression, fileBytes, totals } = this;
    let file = this.files.get(folder);
    if (!file || file.bytes >= fileBytes * OVERSHOOT) {
      const path = `${folder}/${this.prefix}-${String(totals.files++).padStart(4, "0")}${compression.extension}`;
      file = { path, encoder: compression.start(), bytes: 0 };
      this.files.set(folder, file);
    }
    const bytes = await file.encoder.encode(lines);
    file.bytes += bytes.length;
    totals.bytes += bytes.length;
    totals.chunks++;
    this.isFull ||=
      file.bytes >= fileBytes || totals.bytes >= fileBytes * MAX_FILES_WORTH || totals.chunks >= MAX_CHUNKS;
    return { path: file.path, bytes, trailer: file.encoder.trailer };
  }
}
