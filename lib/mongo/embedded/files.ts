// What the embedded server keeps in data-dir.
//
// A client holds the server by staying connected to its keeper's socket. The keeper sends lines of JSON: a Greeting,
// and then a Notice of each restart. The client lets go by ending its half of the connection; the last one's is closed
// only after mongod has stopped.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, messageOf, SetupError } from "../../base/errors.js";
import { replaceFile } from "../../base/files.js";

export type Greeting = { port: number; version: string } | { error: string };
export type Notice = { notice: string };

export const KEEPER_SOCKET = "keeper";
export const keeperFolder = (dataDir: string): string => join(dataDir, "run");
export const databaseFolder = (dataDir: string): string => join(dataDir, "mongo");

/** What `database.json` in data-dir remembers. */
interface DatabaseRecord {
  embedded: boolean;
  /** The embedded server's version and port, once it has run. */
  mongod?: string;
  port?: number;
}

const FORMAT_VERSION = 1;
const recordPath = (dataDir: string): string => join(dataDir, "database.json");

export async function readRecord(dataDir: string): Promise<DatabaseRecord | undefined> {
  try {
    const record = JSON.parse(await readFile(recordPath(dataDir), "utf8"));
    if (record.version !== FORMAT_VERSION)
      throw new Error(`its version is ${record.version}, and this release reads ${FORMAT_VERSION}`);
    return record;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw new SetupError(`can't read ${recordPath(dataDir)}: ${messageOf(error)}`);
  }
}

export function writeRecord(dataDir: string, record: DatabaseRecord): Promise<void> {
  return replaceFile(recordPath(dataDir), `${JSON.stringify({ version: FORMAT_VERSION, ...record })}\n`);
}
