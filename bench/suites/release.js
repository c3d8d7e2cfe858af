// npm run bench -- release [--rounds N]
// Today's code against each release, which is built from git's history. docs/reference/benchmarks.md has the method.
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { buildCommit, RELEASES } from "../../test/releases/releases.js";
import { startCollector } from "../../test/support/servers.js";
import { sendAll } from "../ingest/load.js";
import { BATCH, batchRequests, checkAndDrop, STORED, startMongod, warmUp } from "../ingest/rig.js";
import { printTable, ratio, summarize, withSpread } from "../measure.js";
import { load, startAsking } from "../query/rig.js";
import { DAY, inBatches, requests } from "../workload.js";

const rounds = Number(parseArgs({ options: { rounds: { type: "string", default: "5" } } }).values.rounds);
const EVENTS = { ingest: 500_000, turn: 50_000, queries: 1e6 };
const STEP = 3e5;
const TOTAL = "sum(request(ms))";
const mongod = await startMongod();

/** Times both sides back to back, each first in every other turn, since the machine's speed drifts within seconds. */
async function paired(sides, turns, measure) {
  const pairs = [];
  for (let turn = 0; turn < turns; turn++) {
    const pair = [];
    for (const at of turn % 2 ? [1, 0] : [0, 1]) pair[at] = await measure(sides[at], turn);
    pairs.push(pair);
  }
  return pairs;
}

const row = (name, pairs) => [
  name,
  ...[0, 1].map((at) => withSpread(summarize(pairs.map((pair) => pair[at])))),
  ratio(summarize(pairs.map(([before, now]) => now / before)).median),
];

async function ingest(launchers, connections) {
  const turns = [...inBatches(batchRequests(requests(EVENTS.ingest)), EVENTS.turn / BATCH)];
  const pairs = [];
  for (let round = 0; round < rounds; round++) {
    const sides = [];
    for (const options of launchers) {
      const { db, url } = mongod.database();
      const collector = await startCollector({ "mongo-url": url }, options);
      await warmUp(collector, db);
      sides.push({ db, collector });
    }
    const send = async ({ collector }, turn) =>
      1000 * (await sendAll(collector.url, turns[turn], { connections, reply: STORED })).seconds;
    pairs.push(...(await paired(sides, turns.length, send)));
    for (const { collector, db } of sides) await collector.stop().then(() => checkAndDrop(db, EVENTS.ingest + 1));
  }
  return row(`50,000 events, ${connections} connection${connections > 1 ? "s" : ""}`, pairs);
}

const clearCaches = ({ evaluator }) => evaluator.call("DELETE", "admin/types/request/cache");

/** For each case: its turns in a round, and what sets the stage and gives the question. */
const QUESTIONS = {
  "a question without caches": [2, (side) => clearCaches(side).then(() => ({ expression: TOTAL }))],
  "the same again": [100, () => ({ expression: TOTAL })],
  "new, with a filter": [10, (_, turn) => ({ expression: `sum(request(ms).ge(status, ${400 - turn}))` })],
  "new, with a group-by": [10, (_, turn) => ({ expression: `avg(request(ms * ${turn + 2})).by(host)` })],
  "a live chart": [
    20,
    async ({ collector, stop }, turn) => {
      await sleep(50);
      await collector.put([...requests(1, { seed: turn, start: stop + turn })]);
      return { expression: TOTAL, start: stop + STEP - DAY, stop: stop + STEP };
    },
  ],
  "through an index, without caches": [
    20,
    async (side, turn) => {
      await clearCaches(side);
      const users = Array.from({ length: 50 }, (_, index) => turn + index * 1000);
      return { expression: `sum(request(ms).in(user, [${users}]))` };
    },
  ],
};

async function queries(launchers) {
  const stop = Math.floor(Date.now() / STEP) * STEP;
  const batches = batchRequests(requests(EVENTS.queries, { start: stop - DAY }));
  const sides = [];
  for (const options of launchers) {
    const { db, url } = mongod.database();
    const { collector } = await load(url, batches, options);
    await db.collection("request_events").createIndex({ "d.user": 1, t: 1 });
    sides.push({ url, options, collector, stop });
  }
  await mongod.client.db("admin").command({ fsync: 1 });
  const pairs = new Map(Object.keys(QUESTIONS).map((name) => [name, []]));
  // New evaluators each round, since one process can be a fifth slower than the next for all its life.
  for (let round = 0; round < rounds; round++) {
    for (const side of sides) side.evaluator = await startAsking(side.url, {}, side.options);
    for (const [name, [turns, stage]] of Object.entries(QUESTIONS)) {
      const answers = [];
      const ask = async (side, turn) => {
        const question = { step: STEP, start: stop - DAY, stop, ...(await stage(side, turn)) };
        const { ms, body } = await side.evaluator.call("GET", "metric", question);
        answers[turn] ??= body;
        assert.deepEqual(body, answers[turn], name);
        return ms;
      };
      pairs.get(name).push(...(await paired(sides, turns, ask)));
    }
    await Promise.all(sides.map(({ evaluator }) => evaluator.stop()));
  }
  await Promise.all(sides.map(({ collector }) => collector.stop()));
  return [...pairs].map(([name, times]) => row(name, times));
}

for (const { commit } of RELEASES) {
  const launchers = [{ bin: join(buildCommit(commit), "bin/cuboid") }, {}];
  const rows = [await ingest(launchers, 4), await ingest(launchers, 1), ...(await queries(launchers))];
  printTable(`Against ${commit}`, ["ms", commit, "today", "ratio"], rows);
}
await mongod.stop();
