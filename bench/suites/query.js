// New questions through HTTP against ClickHouse, and what building columns costs. docs/query-speed.md has the method.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startCollector } from "../../test/support/servers.js";
import { putRequest, sendAll } from "../ingest/load.js";
import { BATCH, peakMebibytes, STORED, startMongod } from "../ingest/rig.js";
import { figure, printTable, ratio, summarize, withSpread } from "../measure.js";
import { startClickHouse } from "../query/clickhouse.js";
import { QUESTIONS, sumOf } from "../query/questions.js";
import { columnBytes, startAsking } from "../query/rig.js";
import { DAY, FIRST_DAY, inBatches, requests, seededRandom } from "../workload.js";

const options = { events: { type: "string", default: "1e6" }, rounds: { type: "string", default: "3" } };
const { values: flags } = parseArgs({ options, strict: false });
const [count, rounds] = [Number(flags.events), Number(flags.rounds)];
const RANGE = { start: FIRST_DAY, stop: FIRST_DAY + DAY };
const STEADY = { perSecond: 50, seconds: 30 };
const FUNCTIONS = [
  "last(request(ms)).by(host)",
  "increase(request(bytes)).by(host)",
  "count(request).by(bin(ms))",
  'count(request.contains("ITEM/19"))',
  "count(request.gt(ms * bytes, 1e6))",
];

const [mongod, clickhouse] = await Promise.all([startMongod(), startClickHouse()]);
await clickhouse.insert(requests(count));
await clickhouse.ask("OPTIMIZE TABLE request FINAL");
const batches = Array.from(inBatches(requests(count), BATCH), putRequest);

const figures = new Map();
const note = (name, value) => figures.set(name, [...(figures.get(name) ?? []), value]);
const summaryOf = (name) => summarize(figures.get(name));

/** Asks both, and checks that they agree. */
async function race(
  name,
  evaluator,
  { route, parameters, rows, sql, theirRows = (same) => same, unordered },
  checks = true,
) {
  const ours = await evaluator.call("GET", route, { ...RANGE, ...parameters });
  const theirs = await clickhouse.ask(sql);
  note(name, ours.ms);
  note(`${name} there`, theirs.ms);
  if (!checks) return;
  const rounded = (row) => row.map((cell) => (typeof cell === "number" && cell % 1 ? cell.toPrecision(10) * 1 : cell));
  const [found, expected] = [rows(ours.body), theirRows(theirs.rows)].map((all) =>
    (unordered ? all.sort() : all).map(rounded),
  );
  assert.ok(found.length > 0);
  assert.deepEqual(found, expected, name);
}

async function load(url) {
  const collector = await startCollector({ "mongo-url": url });
  const { seconds } = await sendAll(collector.url, batches, { connections: 4, reply: STORED });
  return { collector, seconds };
}

const random = seededRandom(7);
const scattered = (length) =>
  Array.from(requests(length, { seed: 9 }), (event) => ({
    ...event,
    time: new Date(FIRST_DAY + random() * DAY).toISOString(),
  }));

async function withLateEvents(evaluator, collector) {
  for (let turn = 0; turn < 5; turn++) {
    await evaluator.untilReady();
    const late = scattered(200);
    await clickhouse.insert(late);
    await collector.put(late);
    await race("after 200 late events", evaluator, sumOf("ms"));
  }
  const singles = scattered(STEADY.perSecond * STEADY.seconds);
  const sending = sendAll(
    collector.url,
    singles.map((event) => putRequest([event])),
    { connections: 4, perSecond: STEADY.perSecond },
  );
  for (let turn = 0; turn < STEADY.seconds - 2; turn++) {
    await sleep(900);
    await race("under 50 late events a second", evaluator, sumOf("ms"), false);
  }
  await sending;
  await clickhouse.insert(singles);
  await race("settled", evaluator, sumOf("ms"));
}

for (let round = 1; round <= rounds; round++) {
  const alone = mongod.database();
  const baseline = await load(alone.url);
  await baseline.collector.stop();
  await alone.db.dropDatabase();

  const { db, url } = mongod.database();
  const evaluator = await startAsking(url);
  const { collector, seconds } = await load(url);
  note("ingest", baseline.seconds / seconds);
  note("ready", (await evaluator.untilReady()) / 1000 / seconds);
  note("load", seconds);
  const { stored, onDisk } = await columnBytes(db, "request");
  note("bytes", Math.max(stored, onDisk) / count);
  for (const [name, question] of Object.entries(QUESTIONS)) await race(name, evaluator, question);

  const ask = async (name, route, parameters) =>
    note(name, (await evaluator.call("GET", route, { ...RANGE, ...parameters })).ms);
  for (let turn = 0; turn < 20; turn++)
    await ask("the first question again, from cached results", "metric", sumOf("ms").parameters);
  for (const expression of FUNCTIONS) await ask(`\`${expression}\``, "metric", { expression, step: "5m" });
  await ask("the 100 slowest events", "event", { expression: "request(*)", sort: "-ms", limit: 100 });
  await ask("`compare` of `request.gt(ms, 300)`", "compare", { expression: "request.gt(ms, 300)" });
  const started = await startAsking(url);
  await race("the first question of a new evaluator", started, sumOf("bytes"));
  await started.stop();
  if (round === rounds) await withLateEvents(evaluator, collector);
  note("memory", peakMebibytes(evaluator.server));
  await Promise.all([collector.stop(), evaluator.stop()]);
  await db.dropDatabase();
}

const shareOf = (name) => summaryOf(name).median / summaryOf(`${name} there`).median;
const line = (name, target) => [
  name,
  withSpread(summaryOf(name)),
  withSpread(summaryOf(`${name} there`)),
  ratio(shareOf(name)),
  `at most ${target}×`,
];
const names = Object.keys(QUESTIONS);
const mean = Math.exp(names.reduce((sum, name) => sum + Math.log(shareOf(name)), 0) / names.length);
printTable(
  `New questions over ${figure(count)} events, in ms: median (lowest–highest)`,
  ["question", "Cuboid", `ClickHouse ${clickhouse.version}`, "ratio", "target"],
  [
    ...names.map((name) => line(name, 3)),
    ["**their geometric mean**", "", "", ratio(mean), `at most ${count > 1e6 ? 2 : 1}×`],
    line("the first question of a new evaluator", 4),
    line("after 200 late events", 3),
    line("under 50 late events a second", 3),
  ],
);
const COSTS = {
  load: ["seconds that the load takes", ""],
  ingest: ["ingest beside an evaluator, as a share of ingest without", "at least 0.8"],
  ready: ["from the end of the load until `ready` is 1, as a share of the load", "at most 0.5"],
  bytes: ["bytes of columns for each event", "at most 16"],
  memory: ["the evaluator's peak resident MiB", "at most 600"],
};
printTable(
  "Building",
  ["", "measured", "target"],
  Object.entries(COSTS).map(([name, [label, target]]) => [label, withSpread(summaryOf(name)), target]),
);
const others = [...figures.keys()].filter(
  (name) => !COSTS[name] && !figures.has(`${name} there`) && !name.endsWith(" there"),
);
printTable(
  "Other questions, in ms",
  ["question", "Cuboid"],
  others.map((name) => [name, withSpread(summaryOf(name))]),
);
await Promise.all([clickhouse.stop(), mongod.stop()]);
