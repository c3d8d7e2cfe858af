// The process that owns the embedded mongod. It is detached from the terminal, so Ctrl-C doesn't stop the database
// before the collector has drained, and it outlives the client that started it for as long as others remain.
import { rm } from "node:fs/promises";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { messageOf } from "../../base/errors.js";
import { listenInFolder } from "../../base/local-socket.js";
import { lockFolder } from "../../base/lock.js";
import { type Greeting, KEEPER_SOCKET, keeperFolder, type Notice } from "./files.js";
import { KeptMongod } from "./mongod.js";

const FIRST_CLIENT_MS = 10_000;

const [dataDir, path, version] = process.argv.slice(2);
const folder = keeperFolder(dataDir);
const lock = await lockFolder(folder);
if (!lock) process.exit(0);

const clients = new Set<Socket>();
const send = (client: Socket, message: Greeting | Notice): unknown => client.write(`${JSON.stringify(message)}\n`);
const mongod = new KeptMongod(dataDir, { path, version }, (notice) => {
  for (const client of clients) send(client, { notice });
});
const greeting: Promise<Greeting> = mongod.start().then(
  (port) => ({ port, version }),
  (error) => ({ error: messageOf(error) }),
);

const server = createServer({ allowHalfOpen: true }, (client) => {
  const leave = (): void => {
    if (!clients.delete(client)) return;
    if (clients.size) client.destroy();
    else void stop();
  };
  clients.add(client);
  client.on("end", leave).on("error", leave).resume();
  void greeting.then((message) => send(client, message));
});

async function stop(): Promise<void> {
  server.close();
  await mongod.stop();
  await lock?.release();
  process.exit(0);
}

await rm(join(folder, KEEPER_SOCKET), { force: true });
await listenInFolder(server, folder, KEEPER_SOCKET);
setTimeout(() => clients.size || stop(), FIRST_CLIENT_MS);
process.on("SIGTERM", stop);
