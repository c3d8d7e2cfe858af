import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { countOf, event, storedData, storedEvents, TIME, useCollector } from "../support/collecting.js";
import { startEvaluator } from "../support/servers.js";

const rig = useCollector({ "require-time": false });
const START = Date.parse(TIME);
const optionsOf = async (type) => (await rig.db.listCollections({ name: `${type}_events` }).next()).options;

/** How many documents MongoDB looked at meanwhile. */
async function examined(work) {
  const total = async () => (await rig.db.admin().serverStatus()).metrics.queryExecutor.scannedObjects;
  const before = await total();
  await work();
  return (await total()) - before;
}

test("a new type is compressed with zstd, and clustered unless it starts with ids", async () => {
  await rig.collector.put([event("plain", 1), event("named", 1), event("named", 1, { id: "a" })]);
  const [plain, named] = [await optionsOf("plain"), await optionsOf("named")];
  assert.deepEqual(plain.clusteredIndex.key, { _id: 1 });
  assert.equal(named.clusteredIndex, undefined);
  for (const { storageEngine } of [plain, named]) assert.match(storageEngine.wiredTiger.configString, /zstd/);
});

test("a type that is written right after it was dropped comes back compressed and clustered", async () => {
  await rig.collector.put(event("again", 1));
  await rig.db.collection("again_events").drop();
  await rig.collector.put(event("again", 2));
  const { clusteredIndex, storageEngine } = await optionsOf("again");
  assert.ok(clusteredIndex);
  assert.match(storageEngine.wiredTiger.configString, /zstd/);
  assert.deepEqual(await storedData(rig.db, "again"), [2]);
});

test("ids of every kind replace their events in a clustered type too", async () => {
  const ids = [
    "",
    "a",
    "a\0b",
    "é".repeat(32_000),
    0,
    -1,
    1.5,
    1e300,
    true,
    false,
    {},
    { a: 1 },
    { a: [1, { b: null }] },
  ];
  await rig.collector.put(event("late", "first", { time: 0 }));
  for (const [round, data] of ["old", "new"].entries())
    await rig.collector.put(ids.map((id, n) => event("late", data, { id, time: START + round * 1e5 + n })));
  const stored = (await storedEvents(rig.db, "late")).slice(1);
  assert.deepEqual(
    stored.map(({ id, data }) => [id, data]),
    ids.map((id) => [id, "new"]),
  );
  assert.equal(await rig.db.collection("late_events").countDocuments({ o: { $exists: true } }), 0);
});

test("replacing, listing and deleting a few events reads only a few", async (t) => {
  const evaluator = await startEvaluator({ "mongo-url": rig.collector.config["mongo-url"] });
  t.after(() => evaluator.kill());
  await rig.collector.put(Array.from({ length: 5000 }, (_, n) => event("many", { n }, { time: START - 1 - n })));
  const large = () => ({ text: randomBytes(3000).toString("base64") });
  const few = (id) => [0, 1, 2].map((n) => event("many", large(), { id: id?.(n), time: START + n }));
  await rig.collector.put([...few(), ...few(String)]);
  const range = `expression=many&start=${TIME}`;
  const steps = {
    replace: () => rig.collector.put(few(String)),
    list: async () => assert.equal((await evaluator.get(`/1.0/event?${range}`)).body.length, 6),
    delete: () => fetch(`${evaluator.url}/1.0/admin/events?${range}&confirm=many`, { method: "DELETE" }),
  };
  for (const [name, step] of Object.entries(steps)) assert.ok((await examined(step)) < 100, name);
  assert.equal(await countOf(rig.db, "many"), 5000);
});

test("replacing hundreds of events reads none of those between them", async () => {
  const named = (step, time) =>
    Array.from({ length: 20_000 / step }, (_, n) => event("far", n, { id: n * step, time }));
  await rig.collector.put(event("far", "first"));
  await rig.collector.put(named(1, START));
  assert.ok((await examined(() => rig.collector.put(named(50, START + 1)))) < 5000);
  assert.equal(await rig.db.collection("far_events").countDocuments({ t: new Date(START + 1), o: null }), 400);
});

test("the ids that follow from a key are those that every other release derives", async () => {
  const body = `[{"type":"pinned","time":"${TIME}","data":1},{"type":"pinned","data":2}]`;
  await rig.collector.put(body, { "idempotency-key": "k" });
  const stored = await rig.db.collection("pinned_events").find().sort({ d: 1 }).toArray();
  assert.deepEqual(
    stored.map(({ _id }) => String(_id)),
    ["695b84982457eb294a23a1c5", "00dba9652457eb294a23a1c6"],
  );
});

test("events with an idempotency key lie in the order of their times", async () => {
  const seconds = [5, 1, 9, 3, 7, 0, 8, 2, 6, 4];
  for (const second of seconds)
    await rig.collector.put(event("keyed", second, { time: START + second * 1000 }), { "idempotency-key": "k" });
  const inFile = await rig.db.collection("keyed_events").find().toArray();
  assert.deepEqual(
    inFile.map(({ d }) => d),
    seconds.toSorted(),
  );
});

test("a retry is stored once though it is stamped with a later arrival", async () => {
  const headers = { "idempotency-key": "k", "content-type": "application/json" };
  for (const wait of [1100, 0]) {
    await rig.collector.put({ type: "undated", data: "Cube's" }, headers);
    await rig.collector.post("/rest/1.0/event", { eventName: "undated", payload: { by: "Ning's" } }, headers);
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
  assert.deepEqual(await storedData(rig.db, "undated"), ["Cube's", { by: "Ning's" }]);
});
