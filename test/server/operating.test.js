import assert from "node:assert/strict";
import { test } from "node:test";
import { countOf, event, healthOf, startAgain, storedData, TIME, useCollector } from "../support/collecting.js";
import { freePort } from "../support/scratch.js";
import { cuboid } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const rig = useCollector();
const run = (args, { url } = rig.collector) => cuboid([...args.split(" "), "--url", url]);

test("health, Ning's report and the metrics tell the same facts", async (t) => {
  const { collector, db } = await rig.own(t);
  await collector.put([event("a", 1), event("a", 2)]);
  await collector.post("/1.0/event", "nonsense");
  const health = await healthOf(collector);
  assert.deepEqual(
    [health.status, health.events, health.sinks.mongo.written],
    ["ok", { accepted: 2, refused: 1, dropped: 0 }, 2],
  );

  const ning = await collector.get("/1.0/healthcheck?pretty=true");
  assert.deepEqual(Object.keys(ning.body), ["location", "size", "formatVersion", "generated", "items"]);
  assert.deepEqual(
    ning.body.items.map(({ type, code }) => `${type} ${code}`),
    ["WriterHealthCheck OK", "RealtimeHealthCheck OK", "HadoopHealthCheck OK"],
  );
  assert.match(ning.body.items[0].message, /^running: true, local files: .*enqueued: 2, written: 2, dropped: 0/);

  await collector.get("/metrics");
  const lines = (await collector.get("/metrics")).text.split("\n");
  for (const line of [
    'cuboid_events_accepted_total{source="http",format="json"} 2',
    'cuboid_events_refused_total{source="http",format="json",reason="invalid"} 1',
    'cuboid_acknowledge_seconds_count{source="http",format="json"} 1',
    'cuboid_sink_written_total{sink="mongo"} 2',
    'cuboid_sink_flushes_total{sink="mongo"} 1',
    'cuboid_sink_lag_bytes{sink="mongo"} 0',
  ]) {
    assert.ok(lines.includes(line), line);
  }
  await collector.stop();
  const heartbeat = await db.collection("cuboid_collectors").findOne();
  assert.deepEqual([heartbeat.stopped, heartbeat.health.events.accepted], [true, 2]);
});

test("a sink can be paused, flushed and resumed", async () => {
  assert.match((await run("sink pause mongo")).stdout, /mongo is paused/);
  await rig.collector.post("/1.0/event", event("paused", 1));
  assert.match((await run("status")).stdout, /degraded; mongo is paused/);
  assert.equal(await countOf(rig.db, "paused"), 0);
  assert.match((await run("sink flush mongo")).stdout, /mongo is paused, with a backlog of 0 B/);
  assert.equal(await countOf(rig.db, "paused"), 1);
  await run("sink resume mongo");
  await rig.collector.put(event("paused", 2));
});

test("mistakes end a command with one line and a telling status", async () => {
  const unknown = await run("sink pause mango");
  assert.deepEqual(
    [unknown.code, unknown.stderr],
    [1, 'cuboid: not found: no sink is named "mango"; this collector has mongo\n'],
  );
  assert.equal((await run("quarantine drop")).code, 2);
  assert.equal((await run("quarantine drop ../../spool/id")).code, 1);
  assert.equal((await run("status", { url: `http://127.0.0.1:${await freePort()}` })).code, 3);
});

test("what MongoDB refuses goes to quarantine, and the rest of its batch is stored", async (t) => {
  const { db, collector: first } = await rig.own(t);
  await db.collection("unique_events").createIndex({ d: 1 }, { unique: true });
  await db.createCollection("checked_events", { validator: { d: { $type: "number" } } });
  await first.put(event("unique", 1, { id: "own" }));
  await first.put(event("unique", 1, { id: "own" }));
  const { headers } = await first.post("/1.0/event", [
    event("unique", 1),
    event("unique", 2),
    event("checked", "text", { id: 7 }),
    event("checked", 3),
  ]);
  assert.equal(headers.get("cuboid-acknowledged"), "spooled");
  assert.deepEqual([await storedData(db, "unique"), await storedData(db, "checked")], [[1, 2], [3]]);
  await first.stop();

  const collector = await startAgain(t, first);
  const { entries } = JSON.parse((await run("quarantine list --json", collector)).stdout);
  const idOf = (wanted) => entries.find(({ type }) => type === wanted).id;
  assert.match((await run("quarantine list", collector)).stdout, /unique +1 +E11000 duplicate key/);
  const [shown] = JSON.parse((await run(`quarantine show ${idOf("checked")}`, collector)).stdout).events;
  assert.deepEqual(shown.event, { type: "checked", time: TIME, id: 7, data: "text" });
  assert.match(shown.reason, /failed validation/);

  await db.command({ collMod: "checked_events", validator: {} });
  assert.match((await run("quarantine retry --all", collector)).stdout, /: 2\n/);
  await eventually(async () => (await healthOf(collector)).spool.backlogBytes === 0);
  assert.deepEqual(await storedData(db, "checked"), ["text", 3]);
  assert.equal((await healthOf(collector)).quarantine.events, 1, "the one that is still refused is back");
  await run(`quarantine drop ${idOf("unique")}`, collector);
  assert.equal((await run("quarantine list", collector)).stdout, "quarantine is empty\n");
});

test("of a batch that is inserted as two commands, only the refused events go to quarantine", async (t) => {
  const { db, collector } = await rig.own(t);
  await db.createCollection("halved_events", { validator: { d: { $type: "number" } } });
  const data = Array.from({ length: 5000 }, (_, n) => (n % 1000 === 999 ? `text ${n}` : n));
  await collector.post(
    "/1.0/event",
    data.map((value) => event("halved", value)),
  );
  assert.deepEqual(new Set(await storedData(db, "halved")), new Set(data.filter(Number.isFinite)));
  const { entries } = JSON.parse((await run("quarantine list --json", collector)).stdout);
  const { events } = JSON.parse((await run(`quarantine show ${entries[0].id}`, collector)).stdout);
  assert.deepEqual(
    events.map(({ event }) => event.data),
    data.filter((value) => typeof value === "string"),
  );
});

test("a view or a time series with one of a type's names blocks nothing", async (t) => {
  const { db, collector } = await rig.own(t);
  for (const name of ["view_events", "other_metrics"])
    await db.createCollection(name, { viewOn: "other", pipeline: [] });
  await collector.post("/1.0/event", [event("view", 1), event("view", 2, { id: 1 })]);
  await db.createCollection("cpu_metrics", { timeseries: { timeField: "at" } });
  await collector.put([event("other", 1), event("cpu", 1)]);
  const { problems, quarantine } = await healthOf(collector);
  assert.match(problems.join(), /the type view/);
  assert.equal(quarantine.events, 0, "the events are not at fault");
  await db.collection("view_events").drop();
  await eventually(async () => (await storedData(db, "view")).length === 2);
});
