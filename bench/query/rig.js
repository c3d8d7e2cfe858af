import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { startCollector, startEvaluator } from "../../test/support/servers.js";
import { sendAll } from "../ingest/load.js";
import { STORED } from "../ingest/rig.js";
import { millisecondsOf } from "../measure.js";

/** An evaluator, asked over one connection that is kept open. */
export async function startAsking(url, config, options) {
  const server = await startEvaluator(
    { "mongo-url": url, ...config },
    { nodeArgs: process.env.PROFILE ? ["--cpu-prof"] : [], ...options },
  );
  const agent = new Agent({ keepAlive: true });
  async function call(method, route, parameters) {
    const target = `${server.url}/1.0/${route}?${new URLSearchParams(parameters)}`;
    const started = performance.now();
    const response = await new Promise((resolve, reject) =>
      request(target, { method, agent }, resolve).on("error", reject).end(),
    );
    const body = await json(response);
    assert.equal(response.statusCode, 200, JSON.stringify(body));
    return { ms: performance.now() - started, body };
  }
  return {
    server,
    call,
    /** Resolves to the ms until every type has all its columns. */
    untilReady: (everyMs = 100) =>
      millisecondsOf(async () => {
        while ((await call("GET", "types", { detail: 1 })).body.some(({ ready }) => ready < 1)) await sleep(everyMs);
      }),
    async stop() {
      agent.destroy();
      await server.stop();
    },
  };
}

/** The share of one core that a process uses over some seconds. */
export async function coreShare({ process: { pid } }, seconds) {
  const ticks = () =>
    readFileSync(`/proc/${pid}/stat`, "utf8")
      .split(" ")
      .slice(13, 15)
      .reduce((sum, text) => sum + Number(text), 0);
  const before = ticks();
  await sleep(seconds * 1000);
  return (ticks() - before) / 100 / seconds;
}

async function columnBytes(db, type) {
  await db.admin().command({ fsync: 1 });
  const [{ storageStats }] = await db
    .collection(`${type}_columns`)
    .aggregate([{ $collStats: { storageStats: {} } }])
    .toArray();
  return Math.max(storageStats.size, storageStats.totalSize);
}

export async function load(url, batches, options) {
  const collector = await startCollector({ "mongo-url": url }, options);
  const { seconds } = await sendAll(collector.url, batches, { connections: 4, reply: STORED });
  return { collector, seconds };
}

export const COSTS = {
  load: "seconds that the load takes",
  ready: "seconds from its end until `ready` is 1",
  share: "the same as a share of the load",
  bytes: "bytes of columns for each event",
  memory: "the evaluator's peak resident MiB",
};

/** Loads the type `request` beside an evaluator, waits for its columns, and notes the costs. */
export async function loadAndBuild(scores, { db, url }, batches, count) {
  const evaluator = await startAsking(url);
  const { collector, seconds } = await load(url, batches);
  const readySeconds = (await evaluator.untilReady()) / 1000;
  scores.note(COSTS.load, seconds);
  scores.note(COSTS.ready, readySeconds);
  scores.note(COSTS.share, readySeconds / seconds);
  scores.note(COSTS.bytes, (await columnBytes(db, "request")) / count);
  return { evaluator, collector, seconds };
}
