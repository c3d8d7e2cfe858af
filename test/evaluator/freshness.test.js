import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/wait.js";
import { DAY, HOUR, MINUTE, startStack, T0 } from "./support/stack.js";

const mongodOptions = { args: ["--wiredTigerCacheSizeGB", "0.25", "--setParameter", "enableTestCommands=1"] };
const { mongod, db, ask, put, collector, newCollector, newEvaluator } = await startStack(
  { "build-columns": false },
  mongodOptions,
);
const admin = mongod.client.db("admin");
const other = await newEvaluator();

test("late events and replacements show in every step, at both of their times", async () => {
  const asked = () =>
    Promise.all([MINUTE, HOUR, DAY].map((step) => ask.values("sum(moving(n))", { step, stop: T0 + 2 * DAY })));
  const totals = async () => (await asked()).map((values) => values.filter(Boolean));
  await put("moving", [
    [0, { n: 1 }, "a"],
    [DAY, { n: 10 }],
  ]);
  assert.deepEqual(await totals(), [
    [1, 10],
    [1, 10],
    [1, 10],
  ]);
  await put("moving", [[1, { n: 100 }]]);
  assert.deepEqual(await totals(), [
    [101, 10],
    [101, 10],
    [101, 10],
  ]);
  await put("moving", [[DAY + HOUR, { n: 2 }, "a"]]);
  assert.deepEqual(await totals(), [
    [100, 10, 2],
    [100, 10, 2],
    [100, 12],
  ]);
});

test("an event that lands between an evaluator's read and its save is not lost", async () => {
  await put("raced", [[0, { n: 1 }]]);
  // The evaluator's first two updates are its claims. MongoDB holds the third, which saves the columns.
  const url = `${mongod.url}/${db.databaseName}?appName=slow`;
  const slow = await newEvaluator({ "mongo-url": url });
  const data = { failCommands: ["update"], appName: "slow", blockConnection: true, blockTimeMS: 1500 };
  const { count } = await admin.command({ configureFailPoint: "failCommand", mode: { skip: 2 }, data });
  const during = slow.values("sum(raced(n))");
  await admin.command({ waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 60_000 });
  await put("raced", [[1, { n: 2 }]]);
  await admin.command({ configureFailPoint: "failCommand", mode: "off" });
  await during;
  for (const asker of [slow, ask]) assert.deepEqual(await asker.values("sum(raced(n))"), [3]);
});

test("columns from either side of a write are never combined", async () => {
  await put("torn", [[0, { a: 1, b: 1 }, "x"]]);
  await ask.values("sum(torn(a))");
  // A replacement that is stored, and whose invalidation is still to come.
  await db.collection("torn_events").updateOne({ _id: "x" }, { $set: { d: { a: 2, b: 2 } }, $inc: { r: 1 } });
  await ask.values("sum(torn(b))");
  assert.deepEqual(await ask.values("sum(torn(a - b))"), [0]);
});

test("columns that one evaluator stored serve another, even with the equal times in a new order", async () => {
  const rows = Array.from({ length: 50 }, (_, n) => [
    n % 3,
    { a: n, b: n % 2 ? n : String(n), c: [{ d: 2n ** 60n + BigInt(n) }] },
  ]);
  await put("shuffled", rows);
  await ask.values("sum(shuffled(a)) + distinct(shuffled(c[0].d))");
  const events = db.collection("shuffled_events");
  const stored = await events.find({}, { promoteLongs: false }).toArray();
  await events.deleteMany({});
  await events.insertMany(stored.reverse());
  await ask.values("sum(shuffled(b))");
  const expression = "max(shuffled((a - b) * (a - b))) + distinct(shuffled(c[0].d).ge(a, 10))";
  assert.deepEqual(await other.sources(expression), ["columns"]);
  assert.deepEqual(await other.values(expression), [40]);
});

test("with two collectors and two evaluators racing, and one of each killed, no answer is stale", async () => {
  const [spare, doomed] = await Promise.all([newCollector(), newEvaluator()]);
  const collectors = [collector, spare];
  const evaluators = [ask, doomed];
  const edge = Math.floor(Date.now() / MINUTE) * MINUTE - T0;
  const range = { start: T0, stop: T0 + edge + DAY, step: "1mo" };
  const expressions = ["sum(busy(n))", "sum(busy.ge(m, 0))", "count(busy(n).eq(m, 1))"];
  const total = async (asker, turn) => (await asker.values(expressions[turn % 3], range)).reduce((a, b) => a + b);
  // Only a process that has been killed may fail.
  const unlessKilled = (server, work) => work.catch((error) => assert.ok(server.process.killed, error));
  const sent = [0, 0];
  const acknowledged = [0, 0];
  const sum = ([a, b]) => a + b;
  let writing = true;

  async function check(asker, turn) {
    const least = sum(acknowledged);
    const seen = await unlessKilled(asker.server, total(asker, turn));
    if (seen !== undefined)
      assert.ok(least <= seen && seen <= sum(sent), `${seen} is not from ${least} to ${sum(sent)}`);
  }
  async function write(side) {
    for (let turn = 0; turn < 60; turn++) {
      const through = collectors[side];
      const row = [[0, 5 * MINUTE, edge][turn % 3] + turn, { n: 1, m: 1 }, `${side}-${turn}`];
      sent[side]++;
      const stored = unlessKilled(through, put("busy", [row], through));
      if (side === 1 && turn === 30) {
        await Promise.all([spare.kill(), doomed.server.kill()]);
        [collectors[1], evaluators[1]] = await Promise.all([
          newCollector({ "data-dir": spare.config["data-dir"] }),
          newEvaluator(),
        ]);
      }
      if (!(await stored)) await put("busy", [row], collectors[side]);
      acknowledged[side]++;
      await check(evaluators[turn % 2], turn);
    }
  }
  async function read(side) {
    for (let turn = 0; writing; turn++) await check(evaluators[side], turn);
  }
  const writers = Promise.all([write(0), write(1)]).finally(() => {
    writing = false;
  });
  await Promise.all([writers, read(0), read(1)]);
  for (const turn of [0, 1, 2]) for (const asker of evaluators) assert.equal(await total(asker, turn), 120);
});

test("queries go on while an index is being built", async () => {
  await put("building", [[0, { a: 1 }]]);
  await ask.ok("PUT", "/1.0/admin/types/building/indexes", { field: "b" });
  const name = "hangAfterStartingIndexBuildUnlocked";
  const { count } = await admin.command({ configureFailPoint: name, mode: "alwaysOn" });
  const built = ask.ok("PUT", "/1.0/admin/types/building/indexes", { field: "a" });
  await admin.command({ waitForFailPoint: name, timesEntered: count + 1, maxTimeMS: 60_000 });
  const during = await ask
    .sources("sum(building.eq(a, 1))")
    .finally(() => admin.command({ configureFailPoint: name, mode: "off" }));
  await built;
  assert.deepEqual([during, await ask.sources("count(building.eq(a, 1))")], [["scan"], ["index"]]);
});

test("the caches may be dropped at any time", async () => {
  await put("dropped", [[0, { n: 1 }]]);
  assert.deepEqual(await ask.values("sum(dropped(n))"), [1]);
  for (const name of ["dropped_columns", "dropped_metrics"]) await db.collection(name).drop();
  assert.deepEqual(await ask.values("sum(dropped(n))"), [1]);
  await put("dropped", [[1, { n: 1 }]]);
  assert.deepEqual(await ask.values("sum(dropped(n))"), [2]);
});

test("without the database a query gets 503, while a live stream waits and then goes on", async () => {
  const impatient = await newEvaluator({
    "mongo-url": `${mongod.url}/${db.databaseName}?serverSelectionTimeoutMS=300`,
  });
  const socket = await impatient.socket("event");
  await put("outage", [[0, {}, "before"]]);
  await collector.put([{ type: "outage", time: Date.now() + 1500, id: "during" }]);
  socket.json({ expression: "outage", delay: 0 });
  const first = await socket.next();
  await mongod.kill();
  const { status, body } = await impatient.send("GET", "/1.0/metric", { expression: "sum(outage)" });
  assert.deepEqual([status, body.error], [503, "database unavailable"]);
  await mongod.start();
  assert.deepEqual([first.id, (await socket.next()).id].sort(), ["before", "during"]);
  socket.close();
  await eventually(async () => (await impatient.values("sum(outage)"))[0] === 1);
});
