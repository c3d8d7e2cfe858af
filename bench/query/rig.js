import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { startEvaluator } from "../../test/support/servers.js";
import { millisecondsOf } from "../measure.js";

/** An evaluator, asked over one connection that is kept open. */
export async function startAsking(url, config) {
  const server = await startEvaluator(
    { "mongo-url": url, ...config },
    { nodeArgs: process.env.PROFILE ? ["--cpu-prof"] : [] },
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
    untilReady: () =>
      millisecondsOf(async () => {
        while ((await call("GET", "types", { detail: 1 })).body.some(({ ready }) => ready < 1)) await sleep(100);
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

export async function columnBytes(db, type) {
  await db.admin().command({ fsync: 1 });
  const [{ storageStats }] = await db
    .collection(`${type}_columns`)
    .aggregate([{ $collStats: { storageStats: {} } }])
    .toArray();
  return { stored: storageStats.size, onDisk: storageStats.totalSize };
}
