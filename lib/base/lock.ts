import { randomBytes } from "node:crypto";
import { readdir, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "./errors.js";
import { connectInFolder, listenInFolder } from "./local-socket.js";

export interface Lock {
  release(): Promise<void>;
}

const PREFIX = "lock-";
const ATTEMPTS = 5;

/**
 * Takes a folder for this process, or resolves to undefined if another holds it.
 *
 * A lock is a listening socket, so it dies with its process, and no process id can be mistaken for it.
 * Each contender first listens and then looks for others, so of any two at least one sees the other.
 */
export async function lockFolder(folder: string): Promise<Lock | undefined> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    // Windows keeps pipes outside the folder, and itself refuses a second one of the same name.
    const name = process.platform === "win32" ? PREFIX : PREFIX + randomBytes(4).toString("hex");
    const server = createServer((socket) => socket.destroy()).unref();
    try {
      await listenInFolder(server, folder, name);
    } catch (error) {
      if (codeOf(error) === "EADDRINUSE") continue;
      throw error;
    }
    const release = async (): Promise<void> => {
      server.close();
      await rm(join(folder, name), { force: true });
    };
    if (!(await hasRival(folder, name))) return { release };
    await release();
    await sleep(Math.random() * 30 * attempt);
  }
  return undefined;
}

async function hasRival(folder: string, own: string): Promise<boolean> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(PREFIX) || name === own) continue;
    const socket = await connectInFolder(folder, name);
    socket?.destroy();
    if (socket) return true;
    await rm(join(folder, name), { force: true });
  }
  return false;
}
