import { randomBytes } from "node:crypto";
import { chmodSync, createWriteStream, linkSync, lstatSync, openSync, renameSync, rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Readable, Transform, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { getSystemErrorMap } from "node:util";
import { Command, InvalidArgumentError, Option } from "commander";
import { createCompress, createDecompress, createParallelCompress } from "../lzf/index.js";
import { MAX_CHUNK } from "../lzf/kernel/layout.js";
import { MAX_THREADS } from "../lzf/parallel/encoder.js";
import { VERSION } from "../version.js";

const SUFFIX = ".lzf";
const STANDARD_INPUT = "-";

interface Flags {
  decompress?: boolean;
  stdout?: boolean;
  force?: boolean;
  verbose?: boolean;
  blocksize: number;
  threads: number;
}

const integerUpTo = (max: number) => (text: string) => {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= max) return Number(text);
  throw new InvalidArgumentError(`It must be an integer from 1 to ${max}.`);
};

const command = (): Command =>
  new Command("lzf")
    .version(VERSION)
    .description("Compress FILE to FILE.lzf, or back. The input is kept.")
    .argument("[file...]", "with none, or -, standard input goes to standard output")
    .addOption(new Option("-c, --compress", "compress (the default)").conflicts(["decompress", "stdout"]))
    .option("-d, --decompress", "decompress FILE.lzf to FILE")
    .addOption(new Option("-o, --stdout", "decompress to standard output").implies({ decompress: true }))
    .option("-f, --force", "overwrite files, and let compressed data go to or come from a terminal")
    .option("-v, --verbose", "report names and sizes")
    .option("-b, --blocksize <bytes>", "plain bytes per chunk", integerUpTo(MAX_CHUNK), MAX_CHUNK)
    .option("-t, --threads <count>", "threads that compress", integerUpTo(MAX_THREADS), 1)
    .showHelpAfterError("(lzf --help lists the options)");

/** Goes on to the next file after a failure, and returns the exit status. */
export async function main(args: string[]): Promise<number> {
  const parsed = command().parse(args, { from: "user" });
  const flags = parsed.opts<Flags>();
  // A pipeline that leaves its sink open leaves its listeners there too, one set per file.
  process.stdout.setMaxListeners(0);
  let status = 0;
  for (const file of parsed.args.length > 0 ? parsed.args : [STANDARD_INPUT]) {
    try {
      await (file === STANDARD_INPUT ? convertStandardInput(flags) : convertFile(file, flags));
    } catch (caught) {
      const error = caught as NodeJS.ErrnoException;
      // The reader has seen enough, as in `lzf -o big.lzf | head`.
      if (error.code === "EPIPE") break;
      console.error(`lzf: ${file === STANDARD_INPUT ? "standard input" : file}: ${reasonOf(error, file)}`);
      status = 1;
    }
  }
  return status;
}

function reasonOf({ errno, syscall, path, message }: NodeJS.ErrnoException, input: string): string {
  const reason = getSystemErrorMap().get(errno ?? 0)?.[1];
  if (!reason) return message;
  return syscall === "write" || (path && path !== input) ? `cannot write the output: ${reason}` : reason;
}

async function convertStandardInput(flags: Flags): Promise<void> {
  if (!flags.force && (flags.decompress ? process.stdin : process.stdout).isTTY) {
    const refused = flags.decompress ? "read from" : "written to";
    throw new Error(`compressed data is not ${refused} a terminal; name a file, redirect, or use -f`);
  }
  const progress = new Progress("standard input");
  await convert(process.stdin, process.stdout, progress, flags);
  if (flags.verbose) progress.report("standard output");
}

async function convertFile(path: string, flags: Flags): Promise<void> {
  const target = flags.stdout ? undefined : targetOf(path, flags);
  const file = await open(path);
  try {
    const stats = await file.stat();
    if (target && !stats.isFile()) throw new Error("not a regular file");
    const progress = new Progress(path, stats.size);
    const writeTo = (sink: Writable) =>
      convert(file.createReadStream({ highWaterMark: 1 << 18 }), sink, progress, flags);
    await (target
      ? writeWholeFile(target, { mode: stats.mode, overwrite: flags.force }, writeTo)
      : writeTo(process.stdout));
    if (flags.verbose) progress.report(target ?? "standard output");
  } finally {
    await file.close();
  }
}

function targetOf(path: string, { decompress }: Flags): string {
  if (!decompress) return path + SUFFIX;
  if (path.endsWith(SUFFIX) && basename(path) !== SUFFIX) return path.slice(0, -SUFFIX.length);
  throw new Error(`the name must end in ${SUFFIX}; -o decompresses any file to standard output`);
}

function coderFor({ decompress, blocksize: chunkSize, threads }: Flags): Transform {
  if (decompress) return createDecompress();
  return threads > 1 ? createParallelCompress({ chunkSize, threads }) : createCompress({ chunkSize });
}

async function convert(source: Readable, sink: Writable, progress: Progress, flags: Flags): Promise<void> {
  const toStandardOutput = sink === process.stdout;
  if (process.stderr.isTTY && !(toStandardOutput && process.stdout.isTTY)) progress.show();
  try {
    await pipeline(source, progress.counter("read"), coderFor(flags), progress.counter("written"), sink, {
      end: !toStandardOutput,
    });
  } finally {
    progress.hide();
  }
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Writes under a temporary name, so that `path` appears whole or not at all, also when a signal ends the process. */
async function writeWholeFile(
  path: string,
  { mode, overwrite = false }: { mode: number; overwrite?: boolean },
  write: (sink: Writable) => Promise<void>,
): Promise<void> {
  if (!overwrite) refuseExisting(path);
  const temporary = join(dirname(path), `.lzf-${randomBytes(6).toString("hex")}`);
  const cleanUp = (): void => {
    rmSync(temporary, { force: true });
    for (const signal of SIGNALS) process.off(signal, interrupt);
  };
  const interrupt = (signal: NodeJS.Signals): void => {
    cleanUp();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    await write(createWriteStream(temporary, { fd: openSync(temporary, "wx", 0o600) }));
    chmodSync(temporary, mode & 0o777);
    if (overwrite) renameSync(temporary, path);
    else publishNew(temporary, path);
  } finally {
    cleanUp();
  }
}

/** Unlike a rename, a link fails if the name was taken meanwhile. But not every file system has links. */
function publishNew(temporary: string, path: string): void {
  try {
    linkSync(temporary, path);
  } catch {
    refuseExisting(path);
    renameSync(temporary, path);
  }
}

function refuseExisting(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) throw new Error(`${path} already exists; -f overwrites it`);
}

const REDRAW_MILLISECONDS = 100;
const CLEAR_LINE = "\r\x1b[K";

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;
const percent = (part: number, whole: number): string => `${Math.round((100 * part) / whole)}%`;

/** Counts the bytes of one conversion, and tells of them on standard error. */
class Progress {
  readonly #name: string;
  readonly #size: number;
  readonly #bytes = { read: 0, written: 0 };
  #timer: NodeJS.Timeout | undefined;

  constructor(name: string, size = 0) {
    this.#name = name;
    this.#size = size;
  }

  /** A stage for a pipeline. */
  counter(side: "read" | "written"): (source: AsyncIterable<Buffer>) => AsyncGenerator<Buffer> {
    const bytes = this.#bytes;
    return async function* (source) {
      for await (const piece of source) {
        bytes[side] += piece.length;
        yield piece;
      }
    };
  }

  show(): void {
    this.#draw();
    this.#timer = setInterval(() => this.#draw(), REDRAW_MILLISECONDS);
  }

  hide(): void {
    if (!this.#timer) return;
    clearInterval(this.#timer);
    process.stderr.write(CLEAR_LINE);
  }

  report(target: string): void {
    const { read, written } = this.#bytes;
    console.error(
      `${this.#name} -> ${target}: ${read} -> ${written} bytes${read ? ` (${percent(written, read)})` : ""}`,
    );
  }

  #draw(): void {
    const { read } = this.#bytes;
    const share = this.#size ? ` of ${megabytes(this.#size)} (${percent(read, this.#size)})` : "";
    // A line that wraps could not be cleared, so a long name loses its start.
    const line = `${this.#name}: ${megabytes(read)}${share}`.slice(1 - (process.stderr.columns || 80));
    process.stderr.write(CLEAR_LINE + line);
  }
}
