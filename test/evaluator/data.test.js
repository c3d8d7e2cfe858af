// Looking after data, through the commands.
import assert from "node:assert/strict";
import { test } from "node:test";
import { cuboid } from "../support/servers.js";
import { eventually } from "../support/wait.js";
import { DAY, HOUR, iso, startStack, T0 } from "./support/stack.js";

const { db, ask, put, collector, newEvaluator } = await startStack({ "upkeep-interval": 500 });
const other = await newEvaluator();

const attempt = (...args) => cuboid([...args, "--url", ask.server.url]);
async function run(...args) {
  const { code, stdout, stderr } = await attempt(...args);
  assert.equal(code, 0, stderr);
  return stdout;
}
const countOf = (name, filter) => db.collection(name).countDocuments(filter);

test("indexes are added, listed and dropped, and types shows them with what LZF saved", async () => {
  const text = "compressible ".repeat(1000);
  await put("page", [
    [0, { user: { id: 1 }, text }],
    [1, { user: { id: 2 } }],
  ]);
  assert.match(await run("index", "add", "page", "user.id"), /^Indexed/);
  assert.match(await run("index", "list", "page"), /user\.id +\{"d\.user\.id":1,"t":1\}/);
  assert.match(await run("types"), /page +2 +2020-03-01T00:00:00\.001Z .* 12\.\d KiB +- +user\.id/);
  const { d } = await db.collection("page_events").findOne({ z: "text" });
  assert.deepEqual((await ask.ok("GET", "/1.0/admin/types/page")).packed, {
    count: 1,
    savedBytes: text.length + 2 - d.text.length(),
    exact: true,
  });
  await run("index", "drop", "page", "user.id");
  const again = await attempt("index", "drop", "page", "user.id");
  assert.deepEqual([again.code, again.stderr], [1, "cuboid: not found: page has no index on user.id\n"]);
  for (const field of ["a[0]", '["$where"]', "a b", "a).eq(b,1"])
    assert.equal((await ask.send("PUT", "/1.0/admin/types/page/indexes", { field })).body.error, "invalid field");
});

test("retention hides whole buckets at once, and then deletes their events and cache entries", async () => {
  const today = Math.floor(Date.now() / DAY) * DAY;
  await collector.put([60, 40, 2].map((days) => ({ type: "aging", time: today - days * DAY, data: { n: 1 } })));
  const range = { start: today - 61 * DAY, stop: today };
  const total = async () => (await other.values("sum(aging(n))", range)).reduce((a, b) => a + b);
  assert.equal(await total(), 3);
  assert.match(await run("retention", "aging", "30d", "--dry-run"), /^Would delete 2 events/);
  assert.match((await attempt("retention", "aging", "30")).stderr, /with its unit/);
  assert.equal(await total(), 3);

  assert.match(await run("retention", "aging", "30d"), /kept for 30d/);
  const horizon = new Date((await ask.ok("GET", "/1.0/admin/types/aging")).horizon);
  const rows = await other.metric("sum(aging(n))", range);
  assert.deepEqual(
    rows.map(({ value }) => value === null),
    rows.map(({ time }) => new Date(time) < horizon),
  );
  assert.deepEqual(await other.values("sum(aging(n))", { ...range, step: "100y" }), [null]);
  assert.deepEqual(await other.metric("sum(aging(n)) + count(unlimited)", { ...range, step: "all" }), [
    { time: iso(horizon), value: 1 },
  ]);
  assert.deepEqual(await other.values("sum(aging(n))", { ...range, stop: today - 35 * DAY, step: "all" }), [null]);
  assert.equal((await other.events("aging")).length, 1);
  const old = { "_id.t": { $lt: horizon } };
  await eventually(
    async () =>
      (await countOf("aging_events")) === 1 &&
      (await countOf("aging_columns", old)) + (await countOf("aging_metrics", old)) === 0,
  );

  const backfill = () => collector.put([{ type: "aging", time: today - 50 * DAY, data: { n: 5 } }]);
  await run("retention", "aging", "off");
  await backfill();
  assert.equal(await total(), 1);
  await run("retention", "aging", "off", "--reopen");
  await backfill();
  assert.equal(await total(), 6);
});

test("delete counts first, needs a confirmation, and leaves no trace in the caches", async () => {
  const long = "x".repeat(2000);
  await put("visit", [
    [0, { user: `ann${long}` }],
    [1, { user: "ann" }, "id"],
    [2, { user: "bob" }],
    [DAY, { user: "ann" }],
  ]);
  const range = { stop: T0 + 2 * DAY };
  assert.deepEqual(await other.values("distinct(visit(user))", range), [3, 1]);
  const command = ["delete", "visit.re(user, '^ann')", "--stop", iso(T0 + HOUR)];
  assert.match(await run(...command, "--dry-run"), /^Would delete 2 events of visit/);
  assert.equal((await attempt(...command)).code, 2);
  assert.equal((await attempt("delete", "visit", "--stop", "", "--yes")).code, 1);
  assert.equal((await ask.send("DELETE", "/1.0/admin/events", { expression: "visit" })).body.error, "not confirmed");
  assert.equal(await countOf("visit_events"), 4);

  assert.match(await run(...command, "--yes"), /^Deleted 2 events/);
  for (const name of ["visit_columns", "visit_metrics"])
    assert.equal(await countOf(name, { "_id.t": new Date(T0) }), 0);
  assert.deepEqual(await other.values("distinct(visit(user))", range), [1, 1]);
  assert.deepEqual(await other.sources("distinct(visit(user))", range), ["results"]);
});

test("a deletion whose evaluator died leaves nothing stale, and is cleared up", async () => {
  await put("cut", [
    [0, {}],
    [1, {}],
  ]);
  assert.deepEqual(await ask.values("sum(cut)"), [2]);
  const mark = (time) =>
    db
      .collection("cuboid_types")
      .updateOne({ _id: "cut" }, { $set: { v: 1, deleting: { lost: new Date(time) } } }, { upsert: true });
  await mark(Date.now());
  await db.collection("cut_events").deleteOne({});
  assert.deepEqual(await ask.values("sum(cut)"), [1]);
  await mark(Date.now() - HOUR);
  await eventually(async () => (await ask.sources("sum(cut)"))[0] === "results");
  assert.deepEqual(await ask.values("sum(cut)"), [1]);
});

test("a whole type goes with all that belongs to it, and can start again", async () => {
  await put("gone", [
    [0, {}],
    [1, {}],
  ]);
  assert.deepEqual(await other.values("sum(gone)"), [2]);
  await ask.ok("PUT", "/1.0/admin/types/gone/cache", { size: "1MiB" });
  assert.match(await run("delete", "--type", "gone", "--yes"), /^Deleted the type gone and its 2 events/);
  assert.deepEqual(await db.listCollections({ name: /^gone_/ }).toArray(), []);
  assert.equal(await countOf("cuboid_types", { _id: "gone" }), 0);
  await put("gone", [[0, {}]]);
  assert.deepEqual(await other.values("sum(gone)"), [1]);
});

test("cache clear shows what was written to MongoDB directly", async () => {
  await put("direct", [[0, { n: 1 }]]);
  assert.deepEqual(await other.values("sum(direct(n))"), [1]);
  await db.collection("direct_events").updateMany({}, { $set: { "d.n": 7 } });
  await run("cache", "clear");
  assert.deepEqual(await other.values("sum(direct(n))"), [7]);
});

test("the caches come back within their size, and answers stay right", async () => {
  await put(
    "many",
    Array.from({ length: 200 }, (_, n) => [n * DAY, { n }]),
  );
  assert.match(await run("cache", "size", "many", "20KB"), /of at most 19\.5 KiB/);
  const report = () => ask.ok("GET", "/1.0/admin/types/many");
  for (const factor of [1, 2, 1]) {
    const values = await ask.values(`sum(many(n * ${factor}))`, { stop: T0 + 200 * DAY });
    assert.deepEqual(
      values,
      values.map((_, n) => n * factor),
    );
    await eventually(async () => (await report()).cacheBytes <= 20_000);
  }
  assert.equal((await ask.ok("PUT", "/1.0/admin/types/many/cache", { size: "default" })).cacheLimit, 2 ** 30);
});
