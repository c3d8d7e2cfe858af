// The builder's thread. It does one job at a time, on a connection of its own.
import { setPriority } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { Log } from "../../base/log.js";
import type { Address } from "../../mongo/address.js";
import { Connection } from "../../mongo/connection.js";
import { Engine } from "../engine.js";
import type { EngineSettings } from "../resources.js";
import { Source } from "../source.js";
import { Backlog } from "./backlog.js";

export interface Setup {
  address: Address;
  settings: EngineSettings;
  /** How many queries the evaluator is running. */
  running: Int32Array;
}

export interface Job {
  type: string;
  ms: number;
}

export interface Outcome {
  stored?: boolean;
  error?: string;
}

/** After each of its turns, so that steady questions slow it to about a quarter and never stop it. */
const GIVING_WAY = { times: 6, ms: 5 };
const MEMORY_BYTES = 8 * 2 ** 20;

const { address, settings, running } = workerData as Setup;
const port = parentPort as MessagePort;
const log = new Log("silent");
const stopping = new AbortController();
// Elsewhere this would lower the whole process.
if (process.platform === "linux") {
  try {
    setPriority(10);
  } catch {
    // It is lower already.
  }
}
const connection = new Connection(address);
await connection.open(log);
const engine = new Engine(connection, { ...settings, "column-memory": MEMORY_BYTES }, log);
engine.giveWay = async () => {
  for (let waits = 0; waits < GIVING_WAY.times && Atomics.load(running, 0) > 0; waits++) await sleep(GIVING_WAY.ms);
};

async function run({ type, ms }: Job): Promise<Outcome> {
  const deadline = performance.now() + ms;
  return engine
    .run(stopping.signal, async (query) => (await Backlog.of(await Source.open(query, type))).work(deadline), 0)
    .then(
      (stored) => ({ stored }),
      (error) => ({ error: error.details?.message ?? messageOf(error) }),
    );
}

port.on("message", async (job: Job | "stop") => {
  if (job === "stop") stopping.abort();
  else port.postMessage(await run(job));
});
