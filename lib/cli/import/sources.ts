import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { codeOf } from "../../base/errors.js";
import { CommandError } from "../exit.js";
import { notify } from "../progress.js";

export interface Source {
  name: string;
  /** NaN for a pipe. */
  size: number;
  /** Nothing in it was written later. Absent if it is still being written. */
  modified?: number;
  /** If it is a regular file. */
  path?: string;
  /** It was found in a folder, under a name that doesn't promise data. */
  isOptional?: boolean;
  open(): AsyncIterable<Buffer>;
}

const STANDARD_INPUT: Source = { name: "standard input", size: Number.NaN, open: () => process.stdin };

const PACKED = /\.(?:gz|lzf|zst)$/i;
const DATA_NAME = /\.(?:json|jsonl|ndjson|geojson|csv|tsv|xlsx|parquet|bson|zip)$/i;
// Also as logrotate numbers or dates them.
const LOG_NAME = /(?:^[^.]*|\.(?:log|txt|out|err|logfmt|jsonl?|ndjson|csv|tsv))(?:[.\-_][\d.\-_T]+)?$/i;
const DUMP_NOTES = /\.metadata\.json$|^prelude\.json$/;
const HIDDEN = /(?:^|\/)(?:\.(?!\/)|~\$|__MACOSX\/)/;

/** The files that the arguments stand for. All are looked for before any is read. */
export async function sourcesOf(paths: readonly string[]): Promise<Source[]> {
  const found: Source[][] = [];
  for (const path of paths) {
    try {
      const isFolder = path !== "-" && (await stat(path)).isDirectory();
      found.push(isFolder ? chosenFrom(await filesUnder(path), path) : [await sourceAt(path)]);
    } catch (error) {
      throw unreadable(path, error);
    }
  }
  return found.flat();
}

export function unreadable(path: string, error: unknown): unknown {
  const code = codeOf(error);
  return code ? new CommandError(`can't read ${path} (${code === "ENOENT" ? "no such file" : code})`) : error;
}

export async function sourceAt(name: string): Promise<Source> {
  if (name === "-") return STANDARD_INPUT;
  const facts = await stat(name);
  const open = () => createReadStream(name);
  return facts.isFile()
    ? { name, size: facts.size, modified: facts.mtimeMs, path: name, open }
    : { name, size: Number.NaN, open };
}

async function filesUnder(folder: string): Promise<Source[]> {
  const found: Source[][] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (HIDDEN.test(entry.name)) continue;
    const files = entry.isDirectory() ? await filesUnder(path) : [await sourceAt(path).catch(() => undefined)];
    if (files.some((file) => !file?.path)) notify(`${path}: not taken, as it is no regular file`);
    else found.push(files as Source[]);
  }
  return found.flat();
}

export function membersOf(archive: string, members: readonly Source[]): Source[] {
  const shown = members.filter(({ name }) => !HIDDEN.test(name));
  return chosenFrom(
    shown.map((member) => ({ ...member, name: `${archive}/${member.name}` })),
    archive,
  );
}

/** Goes by the names, so that a backup such as orders.csv.bak is not taken for more orders. */
function chosenFrom(files: readonly Source[], folder: string): Source[] {
  const isDump = files.some(({ name }) => /\.bson(?:\.gz)?$/.test(name));
  const chosen = files.toSorted(byArrival).flatMap((file) => {
    const name = basename(file.name).replace(PACKED, "");
    if (!(isDump && DUMP_NOTES.test(name)) && (DATA_NAME.test(name) || LOG_NAME.test(name)))
      return { ...file, isOptional: !DATA_NAME.test(name) };
    notify(`${file.name}: not taken, as its name is not that of a log or of data`);
    return [];
  });
  if (!chosen.length) throw new CommandError(`${folder} holds no file that can be imported`);
  return chosen;
}

/** An archive's files go by when they were begun, so that an id's last event wins whichever folder it is in. */
function byArrival(a: Source, b: Source): number {
  const [first, second] = [a, b].map(({ name }) => `${/^\d{8}T\d{6}Z/.exec(basename(name)) ?? ""} ${name}`);
  return first < second ? -1 : 1;
}
