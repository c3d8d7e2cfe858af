import type { BigIntStats } from "node:fs";
import { type FileHandle, open, readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../../base/errors.js";
import { InputFault } from "./records.js";
import { type Source, sourceAt } from "./sources.js";
import { LONGEST_LINE } from "./text.js";

const POLL_MS = 250;
/** A server's workers change to the new file one by one. */
const GRACE_MS = 1000;
const READ_BYTES = 2 ** 16;
const CHECKED_BYTES = 1024;
const LINE_FEED = 10;

type Finished = Pick<BigIntStats, "ino" | "size">;

/** Each opening reads the file that then has this name, until it is replaced or truncated. */
export class FollowedFile implements Source {
  readonly size = Number.NaN;
  /** The file that was last read to its end. */
  private finished?: Finished;

  constructor(readonly name: string) {}

  async *open(): AsyncGenerator<Buffer> {
    this.finished = yield* growing(this.name);
  }

  /** The rotated files that may have unread lines, the newest first. */
  async rotations(): Promise<Source[]> {
    const all = await rotationsOf(this.name);
    const newest = all[0] && (await stat(all[0].name, { bigint: true }).catch(() => undefined));
    return newest && newest.ino === this.finished?.ino && newest.size === this.finished.size ? [] : all;
  }
}

/** Gives only whole lines, and a pause each time that it has caught up. */
async function* growing(path: string): AsyncGenerator<Buffer, Finished | undefined> {
  const file = await opened(path);
  let position = 0;
  /** The last bytes that were read. A file that no longer has them was truncated, even if it has grown since. */
  let last = Buffer.alloc(0);
  let unfinished = Buffer.alloc(0);
  let hasPaused = true;
  let replacedAt = Infinity;
  try {
    for (;;) {
      const space = Buffer.allocUnsafe(last.length + READ_BYTES);
      const read = space.subarray(0, (await file.read(space, 0, space.length, position - last.length)).bytesRead);
      if (!read.subarray(0, last.length).equals(last)) return undefined;
      if (read.length > last.length) {
        const bytes = Buffer.concat([unfinished, read.subarray(last.length)]);
        const whole = bytes.lastIndexOf(LINE_FEED) + 1;
        position += read.length - last.length;
        [last, unfinished] = [read.subarray(-CHECKED_BYTES), bytes.subarray(whole)];
        if (unfinished.length > LONGEST_LINE) throw new InputFault("a line is over 32 MiB");
        if (whole) yield bytes.subarray(0, whole);
        hasPaused &&= !whole;
        // A log that never rests for long must still be sent.
        if (read.length === space.length) continue;
      } else if (Date.now() > replacedAt + GRACE_MS) break;
      if (!hasPaused) yield Buffer.alloc(0);
      hasPaused = true;
      replacedAt = (await isReplaced(path, file)) ? Math.min(replacedAt, Date.now()) : Infinity;
      await sleep(POLL_MS);
    }
    if (unfinished.length) yield unfinished;
    return { ino: (await file.stat({ bigint: true })).ino, size: BigInt(position) };
  } finally {
    await file.close();
  }
}

/** During a rotation, the name is briefly free. */
async function opened(path: string): Promise<FileHandle> {
  for (; ; await sleep(POLL_MS)) {
    const file = await open(path).catch((error) => (codeOf(error) === "ENOENT" ? undefined : Promise.reject(error)));
    if (file) return file;
  }
}

/** While the new file is empty, the writer may still have the old one. */
async function isReplaced(path: string, file: FileHandle): Promise<boolean> {
  const [own, named] = await Promise.all([
    file.stat({ bigint: true }),
    stat(path, { bigint: true }).catch(() => undefined),
  ]);
  return named !== undefined && named.size > 0 && (named.ino !== own.ino || named.dev !== own.dev);
}

/** The files that logrotate has made of this one, such as access.log.1 and access.log-20260105.gz, the newest first. */
async function rotationsOf(path: string): Promise<Source[]> {
  const [folder, name] = [dirname(path), basename(path)];
  const isRotation = (other: string): boolean =>
    other.startsWith(name) && /^[-._](?:\d[-.\dT_]*|old)(?:\.(?:gz|zst|lzf))?$/.test(other.slice(name.length));
  const names = (await readdir(folder).catch(() => [])).filter(isRotation);
  const sources = await Promise.all(names.map((other) => sourceAt(join(folder, other)).catch(() => undefined)));
  return sources
    .filter((source): source is Source & { modified: number } => source?.path !== undefined)
    .sort((a, b) => b.modified - a.modified || a.name.localeCompare(b.name, "en", { numeric: true }))
    .map((source) => ({ ...source, modified: undefined }));
}
