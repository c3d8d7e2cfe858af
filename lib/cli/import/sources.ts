import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { pipeline, Readable } from "node:stream";
import { codeOf } from "../../base/errors.js";
import { CompressionError, createAutoDecompress } from "../../lzf/index.js";
import { CommandError } from "../exit.js";
import { InputFault, peek, upTo } from "./records.js";

export interface Source {
  name: string;
  /** NaN for a pipe. */
  size: number;
  open(): AsyncIterable<Buffer>;
}

export const STANDARD_INPUT: Source = { name: "standard input", size: Number.NaN, open: () => process.stdin };

const DATA_FILE = /\.(?:json|jsonl|ndjson|csv|tsv)(?:\.gz|\.lzf)?$/i;
const COMPRESSED = /^(?:1f8b|5a560[01])/;
const OTHER_FORMATS = [
  [/^504b0304/, "a ZIP file or a spreadsheet; unpack it, or save it as CSV"],
  [/^d0cf11e0/, "a spreadsheet; save it as CSV"],
  [/^(?:425a683\d|fd377a58|28b52ffd)/, "compressed with neither gzip nor LZF; unpack it into a pipe"],
] as const;

/** The files that the arguments stand for. All are looked for before any is read. */
export async function sourcesOf(paths: readonly string[]): Promise<Source[]> {
  const found: Source[][] = [];
  for (const path of paths) {
    try {
      const isFolder = path !== "-" && (await stat(path)).isDirectory();
      const files = isFolder ? (await filesUnder(path)).sort(byArrival) : [path];
      if (!files.length) throw new CommandError(`${path} holds no .json, .jsonl, .ndjson, .csv or .tsv file`);
      found.push(await Promise.all(files.map(sourceAt)));
    } catch (error) {
      if (!codeOf(error)) throw error;
      throw new CommandError(`can't read ${path} (${codeOf(error) === "ENOENT" ? "no such file" : codeOf(error)})`);
    }
  }
  return found.flat();
}

async function sourceAt(path: string): Promise<Source> {
  if (path === "-") return STANDARD_INPUT;
  const facts = await stat(path);
  return { name: path, size: facts.isFile() ? facts.size : Number.NaN, open: () => createReadStream(path) };
}

async function filesUnder(folder: string): Promise<string[]> {
  const found: string[][] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.name.startsWith(".")) continue;
    if (entry.isDirectory()) found.push(await filesUnder(path));
    else if (DATA_FILE.test(entry.name)) found.push([path]);
  }
  return found.flat();
}

/** An archive's files go by when they were begun, so that an id's last event wins whichever folder it is in. */
function byArrival(a: string, b: string): number {
  const [first, second] = [a, b].map((path) => `${/^\d{8}T\d{6}Z/.exec(basename(path)) ?? ""} ${path}`);
  return first < second ? -1 : 1;
}

/** A source's bytes, unpacked if they start as gzip or LZF. `onRead` counts them as they are on disk. */
export async function* bytesOf(source: Source, onRead: (bytes: number) => void): AsyncGenerator<Buffer> {
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const piece of source.open()) {
      onRead(piece.length);
      yield piece;
    }
  }
  try {
    const [head, pieces] = await peek(
      counted(),
      upTo(4, ({ length }) => length),
    );
    const signature = Buffer.concat(head).toString("hex", 0, 4);
    const other = OTHER_FORMATS.find(([pattern]) => pattern.test(signature));
    if (other) throw new InputFault(`it is ${other[1]}`);
    if (!COMPRESSED.test(signature)) return yield* pieces;
    // A fault on either side surfaces where the result is read.
    yield* pipeline(Readable.from(pieces, { objectMode: false }), createAutoDecompress(), () => undefined);
  } catch (error) {
    if (error instanceof CompressionError) throw new InputFault(`it is damaged: ${error.message}`);
    throw codeOf(error) ? new InputFault(`it can't be read (${codeOf(error)})`) : error;
  }
}
