import assert from "node:assert/strict";
import { test } from "node:test";
import { countOf, event, healthOf, startAgain, storedData, TIME, useCollector } from "../support/collecting.js";
import { scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";

const rig = useCollector();
const TIERS = [1e4, 6e4, 3e5, 36e5, 864e5];
const LATER = "2026-03-01T00:00:00.000Z";
const indexNames = async (name) => (await rig.db.collection(name).indexes()).map((index) => index.name);

/** Puts a valid entry of each tier into both caches for each time, labelled with that time. */
async function fillCaches(type, times) {
  const entries = times.flatMap((time) =>
    TIERS.map((l) => ({ _id: { e: time, l, t: new Date(Math.floor(Date.parse(time) / l) * l) }, i: false, v: 1 })),
  );
  for (const cache of ["columns", "metrics"]) await rig.db.collection(`${type}_${cache}`).insertMany(entries);
}

async function invalidEntries(type) {
  const invalid = (cache) =>
    rig.db
      .collection(`${type}_${cache}`)
      .find({ i: true })
      .map(({ _id }) => `${_id.e} ${_id.l}`)
      .toArray();
  const [columns, metrics] = [(await invalid("columns")).sort(), (await invalid("metrics")).sort()];
  assert.deepEqual(columns, metrics);
  return metrics;
}

const allTiers = (...times) => times.flatMap((time) => TIERS.map((tier) => `${time} ${tier}`)).sort();

test("a thousand first events through two collectors make a type once", async (t) => {
  const collectors = [rig.collector, await startAgain(t, rig.collector, { "data-dir": scratchFolder() })];
  const senders = Array.from({ length: 100 }, async (_, sender) => {
    for (let n = 0; n < 10; n++) await collectors[sender % 2].put(event("race", n));
  });
  await Promise.all(senders);
  assert.equal(await countOf(rig.db, "race"), 1000);
  assert.deepEqual(await indexNames("race_events"), ["_id_", "t_1"]);
  assert.deepEqual(await rig.db.listCollections({ name: /^race_(columns|metrics)/ }).toArray(), []);
});

test("what someone drops is made again, and what they made is left alone", async () => {
  await rig.db
    .collection("mine_events")
    .createIndexes([{ key: { t: 1 }, name: "by_time" }, { key: { "d.path": 1, t: 1 } }]);
  await rig.collector.put(event("mine"));
  assert.deepEqual(await indexNames("mine_events"), ["_id_", "by_time", "d.path_1_t_1"]);
  await rig.db.dropCollection("mine_events");
  await rig.db.createCollection("mine_metrics");
  await rig.collector.put(event("mine"));
  await eventually(async () => (await indexNames("mine_events")).join() === "_id_,t_1");
  await eventually(async () => (await indexNames("mine_metrics")).includes("i_1__id.l_1__id.t_1"));
});

test("a type that is dropped right after a write stays gone", async () => {
  await rig.collector.put([event("gone"), event("kept")]);
  await rig.db.dropCollection("gone_events");
  await rig.db.collection("kept_events").dropIndexes();
  await rig.collector.put(event("kept"));
  await eventually(async () => (await indexNames("kept_events")).includes("t_1"));
  assert.deepEqual(await rig.db.listCollections({ name: "gone_events" }).toArray(), []);
});

test("a collector that may open one connection takes many types at once", async (t) => {
  const { db, collector } = await rig.own(t, { "mongo-options": { maxPoolSize: 1 } });
  const types = Array.from({ length: 10 }, (_, n) => `type${n}`);
  await collector.put([...types.map((type) => event(type)), event("type0", 1, { id: 1 })]);
  assert.deepEqual(await Promise.all(types.map((type) => countOf(db, type))), [2, ...Array(9).fill(1)]);
});

test("a write invalidates the entries that hold its time and no others, also in Cube's capped cache", async () => {
  await rig.db.createCollection("cached_metrics", { capped: true, size: 1e7 });
  const [nextBucket, beforeEpoch] = ["2026-01-05T09:30:10.000Z", "1969-12-31T23:59:59.999Z"];
  await fillCaches("cached", [TIME, nextBucket, LATER, beforeEpoch]);
  await rig.collector.put([event("cached"), event("cached", null, { time: beforeEpoch, id: "x" })]);
  assert.deepEqual(
    await invalidEntries("cached"),
    allTiers(TIME, nextBucket, beforeEpoch).filter((entry) => entry !== `${nextBucket} 10000`),
  );
});

test("an entry that only starts with a wider span of the write stays valid", async () => {
  const midnight = "2026-01-05T00:00:00.000Z";
  await fillCaches("narrow", [midnight]);
  await rig.collector.put(event("narrow"));
  assert.deepEqual(await invalidEntries("narrow"), [`${midnight} 86400000`]);
});

test("a replacement at another time invalidates both times, also of an event that Cube wrote", async () => {
  await rig.db.collection("moved_events").insertOne({ _id: 1, t: new Date(TIME), d: "Cube's" });
  await fillCaches("moved", [TIME, LATER]);
  await rig.collector.put(event("moved", "ours", { id: 1, time: LATER }));
  assert.deepEqual(await invalidEntries("moved"), allTiers(TIME, LATER));
  const { r, ...document } = await rig.db.collection("moved_events").findOne();
  assert.deepEqual(document, { _id: 1, t: new Date(LATER), d: "ours" });
  assert.equal(typeof r, "number");
});

test("a time that a crashed writer noted is invalidated by the next", async () => {
  await rig.db.collection("noted_events").insertOne({ _id: 1, t: new Date(LATER), d: 1, r: 1, o: [new Date(TIME)] });
  await fillCaches("noted", [TIME]);
  await rig.collector.put(event("noted", 2, { id: 1, time: LATER }));
  assert.deepEqual(await invalidEntries("noted"), allTiers(TIME));
});

test("a batch with an Idempotency-Key is stored once, through any collector and after a restart", async (t) => {
  const first = await startAgain(t, rig.collector, { "data-dir": scratchFolder() });
  const batch = [event("once", 1), event("once", 1)];
  await first.put(batch, { "idempotency-key": "k" });
  await first.kill();
  await fillCaches("once", [TIME]);
  for (const collector of [await startAgain(t, first), rig.collector])
    await collector.put(batch, { "idempotency-key": "k" });
  assert.equal(await countOf(rig.db, "once"), 2);
  assert.deepEqual(await invalidEntries("once"), allTiers(TIME), "even a replay that stores nothing invalidates");
  await rig.collector.put(batch, { "idempotency-key": "another" });
  await rig.collector.put(event("once", 2), { "idempotency-key": "k" });
  assert.equal(await countOf(rig.db, "once"), 5);
});

test("neither a retry nor a backlog undoes a newer event of the same id", async (t) => {
  const old = [event("newer", "old", { id: 1 }), event("newer", "no id")];
  await rig.collector.put(old, { "idempotency-key": "k" });
  await rig.collector.put(event("newer", "new", { id: 1 }));
  await rig.collector.put(old, { "idempotency-key": "k" });
  assert.deepEqual(await storedData(rig.db, "newer"), ["new", "no id"]);

  const behind = await startAgain(t, rig.collector, { "data-dir": scratchFolder() });
  await behind.post("/admin/sinks/mongo/pause");
  await behind.post("/1.0/event", event("newer", "from the backlog", { id: 1, time: LATER }));
  await behind.get("/health");
  await rig.collector.put(event("newer", "newest", { id: 1 }));
  await behind.post("/admin/sinks/mongo/resume");
  await eventually(async () => (await healthOf(behind)).sinks.mongo.written === 1);
  assert.deepEqual(await storedData(rig.db, "newer"), ["newest", "no id"]);
});
