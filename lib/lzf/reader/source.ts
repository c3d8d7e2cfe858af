import { type FileHandle, open } from "node:fs/promises";
import { Readable } from "node:stream";
import { copyOf } from "../chunk.js";
import { checkBytes } from "../options.js";

export type ReaderInput = string | URL | FileHandle | AsyncIterable<Uint8Array>;

export interface Source {
  /** Whether `read` may go back before the offset of an earlier call. */
  readonly seekable: boolean;
  /** At least `length` bytes from `offset` on, or all there are. */
  read(offset: number, length: number): Promise<Uint8Array>;
  close(): Promise<void>;
}

/** Enough for the next header or some small chunks, yet little when hopping over large ones. */
const READ_AHEAD = 4096;

export async function openSource(input: ReaderInput): Promise<Source> {
  if (typeof input === "string" || input instanceof URL) return fileSource(await open(input));
  if (typeof input === "object" && input !== null) {
    if (Symbol.asyncIterator in input) return streamSource(input);
    if ("fd" in input) return fileSource(input);
  }
  throw new TypeError("source must be a path, a FileHandle, a stream or an async iterable of bytes");
}

function fileSource(file: FileHandle): Source {
  let start = 0;
  let held: Uint8Array = new Uint8Array(0);
  return {
    seekable: true,
    async read(offset, length) {
      if (offset >= start && offset + length <= start + held.length) return held.subarray(offset - start);
      const room = Buffer.allocUnsafe(length + READ_AHEAD);
      let filled = 0;
      while (filled < length) {
        const { bytesRead } = await file.read(room, filled, room.length - filled, offset + filled);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
      start = offset;
      held = room.subarray(0, filled);
      return held;
    },
    close: () => file.close(),
  };
}

function streamSource(input: AsyncIterable<Uint8Array>): Source {
  const pieces = input[Symbol.asyncIterator]();
  // A stream listens for errors only from its first read on; that read still reports an earlier one.
  if (input instanceof Readable) input.on("error", () => {});
  let end = 0;
  let held: Uint8Array = new Uint8Array(0);
  let failure: { error: unknown } | undefined;
  const from = (offset: number, bytes: Uint8Array) => bytes.subarray(Math.max(0, bytes.length - (end - offset)));
  return {
    seekable: false,
    async read(offset, length) {
      // An iterator that has thrown says it is done, which must not pass for the end of the data.
      if (failure) throw failure.error;
      const parts = [from(offset, held)];
      try {
        while (end < offset + length) {
          const { value, done } = await pieces.next();
          if (done) break;
          checkBytes("each piece of the source", value);
          end += value.length;
          parts.push(copyOf(from(offset, value)));
        }
      } catch (error) {
        failure = { error };
        throw error;
      }
      held = parts.length === 1 ? parts[0] : Buffer.concat(parts);
      return held;
    },
    async close() {
      // Ending an iterator that was never started does not reach its stream.
      if (input instanceof Readable) input.destroy();
      await pieces.return?.();
    },
  };
}
