// What a source's first bytes show it to be, once it is unpacked.
import { createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline, Readable } from "node:stream";
import { pipeline as pipe } from "node:stream/promises";
import { codeOf, messageOf } from "../../base/errors.js";
import { CompressionError, createAutoDecompress } from "../../lzf/index.js";
import { InputFault, peek, UnknownFormat, upTo } from "./records.js";
import type { Source } from "./sources.js";
import type { Zip } from "./zip.js";

export type Content =
  | { kind: "text" | "bson"; bytes: AsyncIterable<Buffer> }
  | { kind: "parquet"; path: string }
  | { kind: "zip" | "xlsx"; zip: Zip };

const SIGNATURE_BYTES = 6;
const GZIP_OR_LZF = /^(?:1f8b08|5a560[01])/;
const ZSTANDARD = /^(?:28b52ffd|5.2a4d18)/;
const ZIP = /^504b(?:0304|0506)/;
const PARQUET = /^5041523115/;
// A length, the type of an element and the start of its name. No text in UTF-16 or UTF-32 begins so.
const BSON = /^.{6}0[01](?:0[1-9a-f]|1[0-3])(?!00)/;
const OTHER_FORMATS = [
  [/^d0cf11e0/, "an old spreadsheet, or one with a password; save it as .xlsx or CSV"],
  [
    /^(?:425a683\d|fd377a58|377abcaf|04224d18)/,
    "compressed with none of gzip, LZF and Zstandard; unpack it into a pipe",
  ],
] as const;
const LARGEST_COPY = 2 ** 30;
const LARGEST_WINDOW = 2 ** 27;
/** Four bytes of Zstandard can stand for 128 KiB. */
const ZSTANDARD_STEP = 512;

/** `onRead` counts the bytes as they are on disk. */
export async function withContent<Result>(
  source: Source,
  onRead: (bytes: number) => void,
  use: (content: Content) => Promise<Result>,
): Promise<Result> {
  const [outer, packed] = await withSignature(counted(source, onRead));
  const unpack = GZIP_OR_LZF.test(outer) ? fromGzipOrLzf : ZSTANDARD.test(outer) ? fromZstandard : undefined;
  const [signature, bytes] = unpack ? await withSignature(unpack(packed)) : [outer, packed];
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(signature));
  if (other) throw new UnknownFormat(`it is ${other[1]}`);
  if (!ZIP.test(signature) && !PARQUET.test(signature))
    return use({ kind: BSON.test(signature) ? "bson" : "text", bytes });

  const useFile = async (path: string): Promise<Result> => {
    if (PARQUET.test(signature)) return use({ kind: "parquet", path });
    const zip = await (await import("./zip.js")).openZip(path);
    const has = (name: string): boolean => zip.members.some((member) => member.name === name);
    try {
      if (has("xl/workbook.bin") || (has("mimetype") && has("content.xml")))
        throw new UnknownFormat("it is a spreadsheet of another kind; save it as .xlsx or CSV");
      return await use({ kind: has("xl/workbook.xml") ? "xlsx" : "zip", zip });
    } finally {
      zip.close();
    }
  };
  if (!source.path || unpack) return withCopy(bytes, useFile);
  await bytes.next();
  await bytes.return(undefined);
  return useFile(source.path);
}

async function withSignature(bytes: AsyncIterable<Buffer>): Promise<[string, AsyncGenerator<Buffer>]> {
  const [head, all] = await peek(bytes, upTo(SIGNATURE_BYTES));
  return [Buffer.concat(head).toString("hex", 0, SIGNATURE_BYTES), all];
}

async function* counted(source: Source, onRead: (bytes: number) => void): AsyncGenerator<Buffer> {
  try {
    for await (const piece of source.open()) {
      onRead(piece.length);
      yield piece;
    }
  } catch (error) {
    throw codeOf(error) ? new InputFault(`it can't be read (${codeOf(error)})`) : error;
  }
}

/** For the formats that are read from their end. */
async function withCopy<Result>(bytes: AsyncIterable<Buffer>, use: (path: string) => Promise<Result>): Promise<Result> {
  async function* limited(): AsyncGenerator<Buffer> {
    const isTooLarge = upTo(LARGEST_COPY);
    for await (const piece of bytes) {
      if (isTooLarge(piece)) throw new InputFault("it is over 1 GiB; save it as a file of its own, and import that");
      yield piece;
    }
  }
  const folder = await mkdtemp(join(tmpdir(), "cuboid-import-"));
  try {
    await pipe(limited, createWriteStream(join(folder, "copy")));
    return await use(join(folder, "copy"));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function* fromGzipOrLzf(packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // A fault on either side surfaces where the result is read.
    yield* pipeline(Readable.from(packed, { objectMode: false }), createAutoDecompress(), () => undefined);
  } catch (error) {
    throw error instanceof CompressionError ? new InputFault(`it is damaged: ${error.message}`) : error;
  }
}

async function* fromZstandard(packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const blocks: Buffer[] = [];
  const decoder = new (await import("fzstd")).Decompress((block) => {
    // The library has no limit of its own, and fills the window once this returns.
    if (((decoder as unknown as { s?: { e?: number } }).s?.e ?? 0) > LARGEST_WINDOW)
      throw new InputFault("its Zstandard window is over 128 MiB; unpack it into a pipe");
    if (block.length) blocks.push(Buffer.from(block));
  });
  try {
    for await (const piece of packed) {
      for (let at = 0; at < piece.length; at += ZSTANDARD_STEP) {
        decoder.push(piece.subarray(at, at + ZSTANDARD_STEP));
        yield* blocks.splice(0);
      }
    }
    decoder.push(new Uint8Array(), true);
    yield* blocks;
  } catch (error) {
    throw error instanceof InputFault ? error : new InputFault(`it is damaged: ${messageOf(error)}`);
  }
}
