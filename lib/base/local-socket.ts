import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { rm, symlink } from "node:fs/promises";
import { connect, type Server, type Socket } from "node:net";
import { join, resolve } from "node:path";
import { codeOf } from "./errors.js";

const MAX_SOCKET_PATH = 100;

/** A socket's path is limited to about 100 bytes, so a deep folder is reached through a short link. */
async function atAddress<T>(folder: string, name: string, use: (address: string) => Promise<T>): Promise<T> {
  const path = resolve(folder, name);
  if (process.platform === "win32")
    return use(`\\\\.\\pipe\\cuboid-${createHash("sha256").update(path).digest("hex")}`);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return use(path);
  const link = `/tmp/cuboid-${randomBytes(8).toString("hex")}`;
  await symlink(resolve(folder), link);
  return use(join(link, name)).finally(() => rm(link));
}

export async function listenInFolder(server: Server, folder: string, name: string): Promise<void> {
  await atAddress(folder, name, (address) => once(server.listen(address), "listening"));
}

/** Resolves to undefined if nobody listens there. */
export function connectInFolder(folder: string, name: string): Promise<Socket | undefined> {
  return atAddress(folder, name, async (address) => {
    const socket = connect(address);
    try {
      await once(socket, "connect");
      return socket.on("error", () => socket.destroy());
    } catch (error) {
      if (["ECONNREFUSED", "ENOENT", "ENOTSOCK", "ECONNRESET"].includes(codeOf(error) as string)) return undefined;
      throw error;
    }
  });
}
