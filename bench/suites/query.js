// Queries through HTTP against a hand-written $group for the same answer. docs/query-speed.md has the method.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { ensureEvents } from "#lib/mongo/collections.js";
import { Mongod } from "../../test/support/mongod.js";
import { startCollector, startEvaluator } from "../../test/support/servers.js";
import { figure, printTable, quantile, ratio, withSpread } from "../measure.js";
import { DAY, inBatches, requests } from "../workload.js";

const options = { events: { type: "string", default: "1e6" }, rounds: { type: "string", default: "5" } };
const { values: flags } = parseArgs({ options, strict: false });
const [count, rounds] = [Number(flags.events), Number(flags.rounds)];
const STEP = 3e5;
const QUICK_REPEATS = 20;
const NEW_REPEATS = 5;

const mongod = await Mongod.start({ args: [] });
const { db, url } = mongod.database();
const events = db.collection("request_events");
const stop = Math.floor(Date.now() / STEP) * STEP;
const day = { start: stop - DAY, stop };
await ensureEvents(db, "request", { create: true });
for (const batch of inBatches(requests(count, { start: day.start }), 5000))
  await events.insertMany(batch.map(({ time, data }) => ({ t: new Date(time), d: data })));
await mongod.client.db("admin").command({ fsync: 1 });
const [collector, evaluator] = await Promise.all(
  [startCollector, startEvaluator].map((start) => start({ "mongo-url": url })),
);
const agent = new Agent({ keepAlive: true });

async function call(method, path, parameters) {
  const target = `${evaluator.url}/1.0/${path}?${new URLSearchParams(parameters)}`;
  const response = await new Promise((resolve, reject) =>
    request(target, { method, agent }, resolve).on("error", reject).end(),
  );
  const body = await json(response);
  assert.equal(response.statusCode, 200, JSON.stringify(body));
  return body;
}

const clearCaches = () => call("DELETE", "admin/types/request/cache");
const ask = (expression, range = day) => call("GET", "metric", { expression, step: STEP, ...range });

function group({ match, value, by }, range = day) {
  const bucket = { $subtract: ["$t", { $mod: [{ $toLong: "$t" }, STEP] }] };
  const $match = { t: { $gte: new Date(range.start), $lt: new Date(range.stop) }, ...match };
  return events.aggregate([{ $match }, { $group: { _id: by ? { bucket, by } : bucket, value } }]).toArray();
}

function assertSame(rows, groups) {
  const expected = new Map(groups.map(({ _id, value }) => [`${+(_id.bucket ?? _id)} ${_id.by}`, value]));
  for (const { time, group = {}, value } of rows) {
    const key = `${Date.parse(time)} ${Object.values(group)[0]}`;
    const wanted = expected.get(key) ?? 0;
    assert.ok(Math.abs((value ?? 0) - wanted) <= 1e-9 * wanted, `${value} at ${time} should be ${wanted}`);
    expected.delete(key);
  }
  assert.equal(expected.size, 0);
}

const lines = [];

/** Each round times the evaluator and then $group. `question` gives the next one, having set the stage for it. */
async function compare(name, target, question, { repeats = 1, groupEach = false } = {}) {
  const [ours, theirs] = [[], []];
  const timed = async (times, work) => {
    const started = performance.now();
    const result = await work();
    times.push(performance.now() - started);
    return result;
  };
  for (let turn = 0; turn < rounds * repeats; turn++) {
    const { expression, range, ...pipeline } = await question(turn);
    const rows = await timed(ours, () => ask(expression, range));
    if (!groupEach && (turn + 1) % repeats !== 0) continue;
    const groups = await timed(theirs, () => group(pipeline, range));
    assertSame(rows, groups);
  }
  const summary = (times) => ({ median: quantile(times, 0.5), low: Math.min(...times), high: Math.max(...times) });
  const share = summary(ours).median / summary(theirs).median;
  const result = target.startsWith("at most") ? `${ratio(share)} its time` : `${ratio(1 / share)} faster`;
  lines.push([name, withSpread(summary(ours)), withSpread(summary(theirs)), result, target]);
}

const total = { expression: "sum(request(ms))", value: { $sum: "$d.ms" } };
await compare("cold", "at most 1.5×", () => clearCaches().then(() => total));
await compare("the same question again", "200× faster", () => total, { repeats: 5 * QUICK_REPEATS });

for (const seen of ["sum(request.eq(status, 500))", "sum(request).by(host)"]) await ask(seen);
await compare(
  "new, with a filter",
  "20× faster",
  (turn) => ({
    expression: `sum(request(ms).ge(status, ${400 - turn}))`,
    match: { "d.status": { $gte: 400 - turn } },
    value: total.value,
  }),
  { repeats: NEW_REPEATS },
);
await compare(
  "new, with a group-by",
  "20× faster",
  (turn) => ({
    expression: `avg(request(ms * ${turn + 2})).by(host)`,
    value: { $avg: { $multiply: ["$d.ms", turn + 2] } },
    by: "$d.host",
  }),
  { repeats: NEW_REPEATS },
);

// New events come through the collector at the workload's rate, and at least one before each refresh.
let fedUntil = stop;
async function refresh() {
  await sleep(100);
  const span = Date.now() - fedUntil;
  const arrivals = requests(Math.ceil((count * span) / DAY), { seed: fedUntil, start: fedUntil, span });
  fedUntil += span;
  await collector.put([...arrivals]);
  const end = Math.ceil(fedUntil / STEP) * STEP;
  return { ...total, range: { start: end - DAY, stop: end } };
}
await compare("a live chart", "50× faster", refresh, { repeats: QUICK_REPEATS });

await call("PUT", "admin/types/request/indexes", { field: "user" });
await mongod.client.db("admin").command({ fsync: 1 });
const rare = async (turn) => {
  await clearCaches();
  const users = Array.from({ length: 50 }, (_, index) => (turn + index * 1000) % 50_000);
  return { ...total, expression: `sum(request(ms).in(user, [${users}]))`, match: { "d.user": { $in: users } } };
};
// Both sides then find the events in MongoDB's cache, whichever goes first.
const warmed = (turn) => rare(turn).then((question) => group(question).then(() => question));
await compare("cold, through an index", "at most 2×", warmed, { repeats: QUICK_REPEATS, groupEach: true });

const title = `Queries over ${figure(count)} events, in milliseconds: median (lowest–highest)`;
printTable(title, ["case", "Cuboid", "$group", "ratio", "target"], lines);

await collector.put([1, 2000, 4000, 6000, 9999].map((ago) => ({ type: "sparse", time: stop - ago * DAY, data: {} })));
const sparse = [];
for (let turn = 0; turn < 2; turn++) {
  const started = performance.now();
  const rows = await ask("sum(sparse)", { step: DAY, stop: Math.floor(stop / DAY) * DAY });
  sparse.push(figure(performance.now() - started));
  assert.deepEqual([rows.length, rows.filter(({ value }) => value).length], [10_000, 5]);
}
console.log(`\n10,000 daily buckets over 5 events: ${sparse[0]} ms cold, ${sparse[1]} ms again.`);

const medianStarted = performance.now();
await ask("median(request(ms))", { ...day, step: 100 * DAY });
console.log(`The exact median of all events at once, cold: ${figure(performance.now() - medianStarted)} ms.`);
if (process.platform === "linux") {
  const [, kilobytes] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${evaluator.process.pid}/status`, "utf8"));
  console.log(`The evaluator's peak resident memory: ${figure(kilobytes / 1024)} MiB.`);
}
agent.destroy();
await Promise.all([collector.stop(), evaluator.stop()]);
await mongod.stop();
