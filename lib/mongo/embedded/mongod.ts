// mongod's log holds users' text, so nothing is decided by it. Whether the server is up is asked of the server.
import { type ChildProcess, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { realpath } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { release } from "node:os";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { type Db, MongoClient } from "mongodb";
import { messageOf } from "../../base/errors.js";
import type { Mongod } from "./binary.js";
import { databaseFolder, readRecord, writeRecord } from "./files.js";

const ATTEMPTS = 5;
const RETRY_MS = 1000;

interface Launch {
  child: ChildProcess;
  port: number;
  /** Resolves to why it ended. */
  ended: Promise<string>;
}

/** The embedded mongod, started again on its port whenever it dies. */
export class KeptMongod {
  private current?: Launch;
  private stopped = false;

  /** `report` hears of each restart. */
  constructor(
    private readonly dataDir: string,
    private readonly binary: Mongod,
    private readonly report: (message: string) => void,
  ) {}

  /** Resolves to the port. */
  async start(): Promise<number> {
    const recorded = (await readRecord(this.dataDir))?.port;
    // The mongod of a keeper that was killed may still be running.
    if (recorded && (await this.shutDown(recorded)))
      for (let waited = 0; waited < 60_000 && !(await isFree(recorded)); waited += 100) await sleep(100);
    for (let attempt = 1; ; attempt++) {
      const port = recorded && (await isFree(recorded)) ? recorded : await freePort();
      // The version is noted before any file is written with it.
      await writeRecord(this.dataDir, { embedded: true, mongod: this.binary.version, port });
      try {
        void this.keepRunning(await this.launch(port));
        return port;
      } catch (error) {
        // One that is stopping holds the files for a few seconds more.
        if (attempt === ATTEMPTS || this.stopped) throw error;
        await sleep(attempt * RETRY_MS);
      }
    }
  }

  async stop(): Promise<void> {
    this.stopped = true;
    if (!this.current) return;
    const { child, port, ended } = this.current;
    // On Windows a signal is always a kill.
    if (process.platform !== "win32" || !(await this.shutDown(port))) child.kill("SIGTERM");
    await ended;
  }

  private async keepRunning({ port, ended }: Launch): Promise<void> {
    let cause = await ended;
    while (!this.stopped) {
      this.report(`the embedded MongoDB has stopped (${cause}); starting it again`);
      await sleep(RETRY_MS);
      cause = await this.launch(port).then((next) => next.ended, messageOf);
    }
  }

  /** Resolves once it answers. Recovery after a crash may take as long as it needs. */
  private async launch(port: number): Promise<Launch> {
    if (this.stopped) throw new Error("it was stopped");
    const args = ["--port", String(port), "--bind_ip", "127.0.0.1", "--dbpath", databaseFolder(this.dataDir)];
    if (process.platform !== "win32") args.push("--nounixsocket");
    const child = spawn(this.binary.path, args, { env: mongodEnvironment(), windowsHide: true });
    const launch = { child, port, ended: causeOfEnd(child) };
    this.current = launch;
    for (;;) {
      const cause = await Promise.race([launch.ended, sleep(100)]);
      if (cause) throw new Error(cause);
      if (await ask(port, async (admin) => (await admin.command({ serverStatus: 1 })).pid === child.pid)) return launch;
    }
  }

  /** Stops the mongod at this port, if that is the one with our files. Resolves to whether it was. */
  private shutDown(port: number): Promise<boolean> {
    return ask(port, async (admin) => {
      const { parsed } = await admin.command({ getCmdLineOpts: 1 });
      if ((await realpath(parsed.storage.dbPath)) !== (await realpath(databaseFolder(this.dataDir)))) return false;
      // It closes the connection in place of an answer.
      await admin.command({ shutdown: 1 }).catch(() => undefined);
      return true;
    });
  }
}

/**
 * From Linux 6.19, MongoDB 8's allocator crashes, or refuses to start, when it uses restartable sequences
 * (SERVER-121912). It leaves them alone if glibc has registered them first.
 */
export function mongodEnvironment(kernel = process.platform === "linux" ? release() : ""): NodeJS.ProcessEnv {
  if (kernel.localeCompare("6.19", "en", { numeric: true }) < 0) return process.env;
  const tunables = [process.env.GLIBC_TUNABLES, "glibc.pthread.rseq=1"].filter(Boolean);
  return { ...process.env, GLIBC_TUNABLES: tunables.join(":") };
}

/** The exit code or signal, with the first fatal line of the log, or else its last error. */
function causeOfEnd(child: ChildProcess): Promise<string> {
  let fatal: string | undefined;
  let failure: string | undefined;
  createInterface(child.stdout as NodeJS.ReadableStream).on("line", (line) => {
    const severity = /^\{"t":\{[^}]*\},"s":"([EF])"/.exec(line)?.[1];
    const text = (): string => line.slice(line.indexOf('"msg":') + '"msg":'.length, -1);
    if (severity === "F") fatal ??= text();
    else if (severity) failure = text();
  });
  createInterface(child.stderr as NodeJS.ReadableStream).on("line", (line) => {
    failure = line;
  });
  return once(child, "close").then(([code, signal]) => {
    const said = fatal ?? (code ? failure : undefined);
    return `${signal ? `signal ${signal}` : `exit code ${code}`}${said ? `: ${said.slice(0, 500)}` : ""}`;
  }, messageOf);
}

/** False if nothing answers at the port. */
async function ask(port: number, question: (admin: Db) => Promise<boolean>): Promise<boolean> {
  // The driver would wait half a second before it tried again.
  const socket = connect(port, "127.0.0.1");
  const listens = await once(socket, "connect").then(Boolean, () => false);
  socket.destroy();
  if (!listens) return false;
  const options = { directConnection: true, serverSelectionTimeoutMS: 2000, socketTimeoutMS: 10_000 };
  const client = new MongoClient(`mongodb://127.0.0.1:${port}`, options);
  return question(client.db("admin"))
    .catch(() => false)
    .finally(() => void client.close().catch(() => undefined));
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
