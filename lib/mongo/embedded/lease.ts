import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { messageOf, SetupError } from "../../base/errors.js";
import { makeFolder } from "../../base/files.js";
import { connectInFolder } from "../../base/local-socket.js";
import type { Log } from "../../base/log.js";
import { findMongod, type Mongod } from "./binary.js";
import { databaseFolder, type Greeting, KEEPER_SOCKET, keeperFolder, type Notice, readRecord } from "./files.js";

const KEEPER = fileURLToPath(new URL("keeper.js", import.meta.url));
const KEEPER_START_MS = 60_000;

/** A hold on the embedded server of a data-dir, which runs while anyone has one. */
export class Lease {
  port = 0;
  private socket?: Socket;
  private binary?: Mongod;
  private released = false;

  private constructor(
    private readonly dataDir: string,
    private readonly log: Log,
  ) {}

  static async take(dataDir: string, log: Log): Promise<Lease> {
    await makeFolder(keeperFolder(dataDir));
    await makeFolder(databaseFolder(dataDir));
    const lease = new Lease(dataDir, log);
    lease.port = await lease.join();
    return lease;
  }

  /** If this was the last hold, resolves once the server has stopped. */
  async release(): Promise<void> {
    this.released = true;
    const { socket } = this;
    if (socket && !socket.closed) await new Promise((resolve) => socket.once("close", resolve).resume().end());
  }

  private async join(): Promise<number> {
    let keeper: ChildProcess | undefined;
    let deadline = Number.POSITIVE_INFINITY;
    while (!this.released) {
      this.socket = await connectInFolder(keeperFolder(this.dataDir), KEEPER_SOCKET);
      const greeting = this.socket && (await greetingOf(this.socket, this.log));
      if (greeting && "error" in greeting) {
        this.socket?.destroy();
        throw new SetupError(`the embedded MongoDB didn't start: ${greeting.error.replace(/\s+/g, " ")}`);
      }
      if (greeting) {
        this.socket?.resume().once("close", () => void this.rejoin());
        if (this.released) this.socket?.end();
        return greeting.port;
      }
      if (keeper?.exitCode || Date.now() > deadline) {
        throw new SetupError(`the embedded MongoDB's keeper didn't start in ${keeperFolder(this.dataDir)}`);
      }
      // A keeper gives up at once if another holds the lock, as one that is stopping does.
      if (!keeper || keeper.exitCode !== null) keeper = await this.startKeeper();
      deadline = Math.min(deadline, Date.now() + KEEPER_START_MS);
      await sleep(50);
    }
    return this.port;
  }

  private async startKeeper(): Promise<ChildProcess> {
    this.binary ??= await findMongod((message) => this.log.info(message), (await readRecord(this.dataDir))?.mongod);
    const args = [KEEPER, this.dataDir, this.binary.path, this.binary.version];
    const keeper = spawn(process.execPath, args, { detached: true, stdio: "ignore", windowsHide: true });
    keeper.unref();
    return keeper;
  }

  private async rejoin(): Promise<void> {
    while (!this.released) {
      try {
        this.log.warnSparingly("keeper", "gone", "the embedded MongoDB's keeper has gone; starting another");
        if ((await this.join()) !== this.port)
          this.log.error("the embedded MongoDB has moved to another port; restart to follow it");
        return;
      } catch (error) {
        this.log.warnSparingly("keeper", "failed", messageOf(error));
        await sleep(1000, undefined, { ref: false });
      }
    }
  }
}

/** Notices that follow it go to the log. */
function greetingOf(socket: Socket, log: Log): Promise<Greeting | undefined> {
  return new Promise((resolve) => {
    socket.once("close", () => resolve(undefined));
    createInterface(socket)
      .on("line", (line) => {
        const message: Greeting | Notice = JSON.parse(line);
        if ("notice" in message) log.warn(message.notice);
        else resolve(message);
      })
      .on("error", () => resolve(undefined));
  });
}
