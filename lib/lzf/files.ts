import * as fs from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { pipeline, type Readable, Writable } from "node:stream";
import { finished } from "node:stream/promises";
import type { CompressOptions, DecompressOptions } from "./options.js";
import type { Coder, Output } from "./stream/coder.js";
import { type Flushable, type FlushOptions, flushable } from "./stream/flush.js";
import { LzfEncoder } from "./stream/lzf-encoder.js";
import { createDecompress } from "./streams.js";

/** As in node:fs. With `fd`, the path is ignored. */
export interface FileOptions {
  fd?: number | FileHandle;
  flags?: string;
  mode?: number;
  autoClose?: boolean;
}

const fileOptions = ({ fd, flags, mode, autoClose }: FileOptions): FileOptions => ({ fd, flags, mode, autoClose });

/** The plain bytes of an LZF file. */
export function createReadStream(path: fs.PathLike, options: DecompressOptions & FileOptions = {}): Readable {
  const plain = createDecompress(options);
  // The pipeline destroys `plain` with any error, which is where the caller listens.
  return pipeline(fs.createReadStream(path, fileOptions(options)), plain, () => {});
}

/** Compresses into a file. When a flush calls back or the stream finishes, the bytes are in that file. */
export function createWriteStream(
  path: fs.PathLike,
  options: CompressOptions & FlushOptions & FileOptions = {},
): Writable & Flushable {
  const open = (coder: Coder) => writingTo(fs.createWriteStream(path, fileOptions(options)), coder, options);
  return flushable(new LzfEncoder(options), options, open);
}

function writingTo(file: fs.WriteStream, coder: Coder, { autoClose = true }: FileOptions): Writable {
  const save = async (output: Output): Promise<void> => {
    for await (const bytes of output) {
      await new Promise<void>((resolve, reject) => file.write(bytes, (error) => (error ? reject(error) : resolve())));
    }
  };
  const stream = new Writable({
    write: (bytes, _encoding, done) => void save(coder.write(bytes)).then(() => done(), done),
    final: (done) =>
      void save(coder.end())
        .then(() => finished(file.end()))
        .then(() => done(), done),
    destroy: (error, done) => {
      if (autoClose)
        finished(file.destroy())
          .catch(() => {})
          .then(() => done(error));
      else done(error);
    },
  });
  file.on("error", (error) => stream.destroy(error));
  return stream;
}
