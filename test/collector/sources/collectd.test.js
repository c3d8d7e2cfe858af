import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { healthOf, storedData, storedEvents, useCollector } from "../../support/collecting.js";
import { eventually } from "../../support/wait.js";

const rig = useCollector(null);
const fixture = (name) => readFileSync(new URL(`../../fixtures/collectd/${name}.json`, import.meta.url));
const list = (value, second) =>
  `[{"values":[${value}],"dstypes":["derive"],"dsnames":["value"],"time":${1767600000 + second},"host":"h","plugin":"n","type":"n"}]`;
const steps = async (db) => (await storedData(db, "collectd")).map(({ n }) => n);

test("what collectd sent becomes the events that Cube made of it", async (t) => {
  const { db, collector } = await rig.own(t);
  const { status, text } = await collector.post("/collectd", fixture("counters"));
  assert.deepEqual([status, text], [200, ""]);
  const expected = JSON.parse(fixture("counters.events")).map(({ time, data }) => ({ time: Date.parse(time), data }));
  assert.deepEqual(
    await storedEvents(db, "collectd"),
    expected.toSorted((a, b) => a.time - b.time),
  );
  assert.equal((await collector.post("/collectd", fixture("rates"))).status, 200);
});

test("a derive value makes no spike when it resets or is null", async (t) => {
  const { db, collector } = await rig.own(t);
  const values = [1000, 1010, 3, 8, null, 5000, 5002, 0, null, "9007199254740993", "9007199254740996"];
  for (const [second, value] of values.entries()) await collector.post("/collectd", list(value, second));
  assert.deepEqual(await steps(db), [0, 10, 0, 5, null, 0, 2, 0, null, 0, 3]);

  for (const body of [
    "PUTVAL h/load/load N:1",
    "[{}]",
    "[null]",
    list('"text"', 0),
    list(1, 0).replace('"h"', `"${"h".repeat(300)}"`),
  ]) {
    assert.equal((await collector.post("/collectd", body)).status, 400);
  }
});

test("a step counts once when the next request comes before the answer", async (t) => {
  const { db, collector } = await rig.own(t);
  await collector.post("/collectd", list(100, 0));
  rig.mongod.freeze();
  const posts = [];
  for (const second of [1, 2]) {
    posts.push(collector.post("/collectd", list(100 + 10 * second, second)));
    await eventually(async () => (await healthOf(collector)).events.accepted > second);
  }
  rig.mongod.thaw();
  await Promise.all(posts);
  await collector.post("/admin/sinks/mongo/flush");
  assert.deepEqual(await steps(db), [0, 10, 10]);
});

test("the step of a refused request goes into the next", async (t) => {
  const { db, collector } = await rig.own(t, { "spool-max-bytes": 100 });
  await collector.post("/admin/sinks/mongo/pause");
  await collector.post("/collectd", list(100, 0));
  assert.equal((await collector.post("/collectd", list(110, 1))).status, 503);
  await collector.post("/admin/sinks/mongo/flush");
  assert.equal((await collector.post("/collectd", `${list(120, 2)} {}`)).status, 400);
  await collector.post("/collectd", list(130, 3));
  await collector.post("/admin/sinks/mongo/flush");
  assert.deepEqual(await steps(db), [0, 30]);
});

test("a step past a double's range is not stored as Infinity", async (t) => {
  const { db, collector } = await rig.own(t);
  await collector.post("/collectd", list(-1e308, 0) + list(1e308, 1));
  assert.deepEqual(await steps(db), [0, 0]);
});

test("meta data is kept, an empty one is mended, and a plugin's name overwrites nothing", async (t) => {
  const { db, collector } = await rig.own(t);
  const gauge = (second, plugin, rest) =>
    list(7, second)
      .replace("derive", "gauge")
      .replace('"n","type":"n"}]', `"${plugin}","type":"${plugin}"${rest}`)
      .slice(1);
  const lists = [
    gauge(0, "a", ',"meta":}'),
    gauge(1, "a", ',"meta":}}'),
    gauge(2, "a", ',"meta":{"network:received":true,"note":"\\"meta\\":}"}}'),
    gauge(3, "host", "}"),
    gauge(4, "type", ',"type_instance":"x"}'),
  ];
  assert.equal((await collector.post("/collectd", `[${lists}]`)).status, 200);
  assert.deepEqual(await storedData(db, "collectd"), [
    { host: "h", a: 7 },
    { host: "h", a: 7 },
    { host: "h", a: 7, meta: { "network:received": true, note: '"meta":}' } },
    { host: "h", host_plugin: 7 },
    { host: "h", type_plugin: 7, type: "x" },
  ]);
});

test("a notification becomes an event of its own type", async (t) => {
  const { db, collector } = await rig.own(t);
  const labels = { alertname: "collectd_df", instance: "h", df: "root", severity: "WARNING", service: "collectd" };
  const alert = {
    labels,
    annotations: { summary: "nearly full", Max: "90" },
    startsAt: "2026-01-05T09:30:00.123456789Z",
  };
  assert.equal((await collector.post("/collectd", [alert])).status, 200);
  const data = { host: "h", name: "collectd_df", severity: "WARNING", message: "nearly full" };
  assert.deepEqual(await storedEvents(db, "collectd_notification"), [
    { time: 1767605400123, data: { ...data, labels: { df: "root" }, meta: { Max: "90" } } },
  ]);
});
