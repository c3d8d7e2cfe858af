import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoInstance } from "mongodb-memory-server-core";
import { messageOf } from "../../base/errors.js";
import type { Mongod } from "./binary.js";
import { databaseFolder } from "./protocol.js";
import { readRecord, writeRecord } from "./record.js";

const LAUNCH_MS = 600_000;
const ATTEMPTS = 15;

/** The embedded mongod, started again on its port whenever it dies. */
export class KeptMongod {
  private instance?: MongoInstance;
  private launching?: Promise<unknown>;
  private stopped = false;

  constructor(
    private readonly dataDir: string,
    private readonly binary: Mongod,
  ) {}

  /** Resolves to the port. */
  async start(): Promise<number> {
    const recorded = (await readRecord(this.dataDir))?.port;
    for (let attempt = 1; ; attempt++) {
      const port = recorded && (await isFree(recorded)) ? recorded : await freePort();
      try {
        // The version is noted before any file is written with it.
        await writeRecord(this.dataDir, { embedded: true, mongod: this.binary.version, port: recorded });
        await this.launch(port);
        await writeRecord(this.dataDir, { embedded: true, mongod: this.binary.version, port });
        return port;
      } catch (error) {
        // The mongod of a keeper that was killed holds the files for a few seconds more.
        if (attempt === ATTEMPTS || !/DBPathInUse|already in use/.test(messageOf(error))) throw error;
        await sleep(1000);
      }
    }
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.launching?.catch(() => undefined);
    await this.instance?.stop();
  }

  private async launch(port: number): Promise<void> {
    if (this.stopped) throw new Error("it was stopped");
    const launching = MongoInstance.create({
      binary: { systemBinary: this.binary.path, version: this.binary.version },
      instance: {
        port,
        ip: "127.0.0.1",
        dbPath: databaseFolder(this.dataDir),
        storageEngine: "wiredTiger",
        launchTimeout: LAUNCH_MS,
        args: process.platform === "win32" ? [] : ["--nounixsocket"],
      },
    }).then((instance) => {
      this.instance = instance;
      instance.mongodProcess?.once("close", () => void this.revive(port));
    });
    this.launching = launching;
    await launching;
  }

  private async revive(port: number): Promise<void> {
    await this.instance?.stop();
    while (!this.stopped) {
      try {
        return await this.launch(port);
      } catch {
        await sleep(1000);
      }
    }
  }
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, "127.0.0.1");
  return once(server, "listening").then(
    () => once(server.close(), "close").then(() => true),
    () => false,
  );
}

/** Below the ports that the system hands to outgoing connections, so that it is likely to be free next time too. */
async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(20000, 27000);
    if (await isFree(port)) return port;
  }
}
