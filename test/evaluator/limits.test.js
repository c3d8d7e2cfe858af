import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/wait.js";
import { DAY, HOUR, iso, startStack, T0 } from "./support/stack.js";

const { mongod, db, ask, put, newEvaluator } = await startStack({ "build-columns": false });

async function insert(type, count, event) {
  const events = db.collection(`${type}_events`);
  await events.createIndex({ t: 1 });
  await events.insertMany(
    Array.from({ length: count }, (_, n) => event(n)),
    { writeConcern: { w: 1 } },
  );
}

const refusal = async (asker, expression, parameters) => {
  const { status, body } = await asker.send("GET", "/1.0/metric", {
    expression,
    start: T0,
    stop: T0 + DAY,
    step: DAY,
    ...parameters,
  });
  return [status, body.error];
};

// More events at one instant than a block holds, and a few around them.
const CROWD = 240_000;
await insert("crowd", CROWD + 2, (n) => ({
  t: new Date(T0 + HOUR + (n < CROWD ? 0 : (n - CROWD + 1) * HOUR)),
  d: { n, k: n % 2000 },
}));
await put(
  "slow",
  Array.from({ length: 20_000 }, (_, n) => [n, { text: `${"a".repeat(40)}!${n}` }]),
);
const BACKTRACKING = "sum(slow.re(text, '^(a+)+$'))";

test("spans too large for a block are cut, down to a single instant", async () => {
  const last = CROWD + 1;
  assert.deepEqual(await ask.values("sum(crowd(n))"), [(last * (last + 1)) / 2]);
  assert.deepEqual(await ask.values("median(crowd(n))"), [last / 2]);
  assert.deepEqual(await ask.sources("sum(crowd(n))"), ["results"]);
});

test("values too large for a block are cut as well", async () => {
  await insert("wide", 30, (n) => ({ t: new Date(T0 + (n * HOUR) / 2), d: { text: `${n} `.padEnd(600_000, "x") } }));
  assert.deepEqual(await ask.values("distinct(wide(text))"), [30]);
  assert.deepEqual(await ask.sources("sum(wide.re(text, '^1'))"), ["columns"]);
  assert.deepEqual(await ask.values("sum(wide.re(text, '^1'))"), [11]);
});

test("too many groups is an error that top can lift", async () => {
  assert.deepEqual(await refusal(ask, "sum(crowd).by(k)"), [400, "too many groups"]);
  assert.deepEqual(await ask.values("sum(crowd).by(k)", { top: 2 }), [121, 121]);
});

test("top ranks more groups than fit in memory, at any step", async () => {
  const small = await newEvaluator({ "query-memory": "4MiB" });
  const last = CROWD + 1;
  for (const [expression, step] of [
    ["sum(crowd(n)).by(n)", HOUR],
    ["avg(crowd(n)).by(n, k)", 6 * HOUR],
    ["median(crowd(n)).by(n)", DAY],
  ]) {
    const { body, headers } = await small.send("GET", "/1.0/metric", {
      expression,
      start: T0,
      stop: T0 + DAY,
      step,
      top: 2,
    });
    const found = body.filter(({ value }) => value).map(({ value, group }) => [group.n, value]);
    assert.deepEqual(found.sort(), [
      [last - 1, last - 1],
      [last, last],
    ]);
    assert.equal(headers.get("cuboid-groups"), String(CROWD + 2));
  }
});

test("top ranks 2,000,000 groups in the default memory", async () => {
  // Each element is a group of its own, but for one that every event has.
  const keys = (n) => Array.from({ length: 1001 }, (_, at) => (at ? `${n}-${at}` : "all"));
  await insert("many", 2000, (n) => ({ t: new Date(T0 + n * 40_000), d: { n, keys: keys(n) } }));
  for (const [reducer, step, expected] of [
    ["sum", "5m", ["1999-1", "all"]],
    ["avg", "1h", ["1999-1", "1999-10"]],
  ]) {
    const expression = `${reducer}(many(n)).by(keys[*])`;
    const parameters = { expression, start: T0, stop: T0 + DAY, step, top: 2 };
    const { body, headers, text } = await ask.send("GET", "/1.0/metric", parameters);
    assert.equal(headers.get("cuboid-groups"), "2000001", text);
    assert.deepEqual([...new Set(body.map(({ group }) => group["keys[*]"]))].sort(), expected);
  }
});

test("an index serves a filter that few pass, and leaves one that most pass to columns", async () => {
  await ask.ok("PUT", "/1.0/admin/types/crowd/indexes", { field: "k" });
  assert.deepEqual(await ask.sources("sum(crowd.lt(k, 180))"), ["index"]);
  assert.deepEqual(await ask.sources("sum(crowd.lt(k, 180))"), ["results"]);
  assert.deepEqual(await ask.values("sum(crowd.lt(k, 180))"), [180 * 120 + 2]);
  assert.ok(!(await ask.sources("sum(crowd.ge(k, 50))")).includes("index"));
});

test("a query that outgrows its memory is refused, and gives it back", async () => {
  const small = await newEvaluator({ "query-memory": "1MiB" });
  for (const expression of ["distinct(crowd(n))", "percentile(crowd(n), 1)"])
    assert.deepEqual(await refusal(small, expression), [400, "query too large"]);
  assert.deepEqual(await small.values("distinct(crowd(k))"), [2000]);
});

test("a billion buckets are cut over HTTP and refused over a WebSocket", async () => {
  const range = { start: iso(0), stop: iso(T0), step: 1000 };
  assert.equal((await ask.values("sum(crowd)", range)).length, 10_000);
  const socket = await ask.socket("metric");
  socket.json({ expression: "sum(crowd)", ...range });
  assert.equal((await socket.next()).error, "too many buckets");
  socket.close();
  assert.equal(
    (await ask.values("sum(slow)", { start: "0001-01-01", stop: "9999-01-01", step: "100y" })).filter(Boolean)[0],
    20_000,
  );
});

test("a backtracking pattern holds up no other query, and ends when its client leaves", async () => {
  const running = { currentOp: 1, appName: "cuboid", ns: /\$cmd\.aggregate$/, microsecs_running: { $gt: 50_000 } };
  const matching = async () => (await mongod.client.db("admin").command(running)).inprog.length;
  const client = new AbortController();
  const query = new URLSearchParams({ expression: BACKTRACKING, start: iso(T0), stop: iso(T0 + DAY), step: DAY });
  const stuck = fetch(`${ask.server.url}/1.0/metric?${query}`, { signal: client.signal });
  await eventually(matching);
  assert.deepEqual(await ask.values("sum(slow.re(text, '!(?=19)\\\\d{3}$'))"), [10]);
  assert.equal(await matching(), 1);
  client.abort();
  await assert.rejects(stuck, { name: "AbortError" });
  // Before 8.0, MongoDB takes up to half a minute to notice. Left alone, it would run far longer than this waits.
  const { versionArray } = await mongod.client.db().admin().buildInfo();
  await eventually(async () => (await matching()) === 0, versionArray[0] >= 8 ? 20_000 : 120_000);
});

test("a query that runs too long gets 504", async () => {
  assert.deepEqual(await refusal(await newEvaluator({ "query-timeout": 200 }), BACKTRACKING), [504, "query timed out"]);
});

test("a token for some types sees no others, on any route", async () => {
  const token = "a-token-for-one-type";
  const limited = await newEvaluator({ tokens: [{ token, scopes: ["read", "admin"], types: ["slow"] }] });
  limited.headers = { Authorization: `Bearer ${token}` };
  assert.deepEqual(await limited.ok("GET", "/1.0/types"), ["slow"]);
  assert.deepEqual(
    (await limited.ok("GET", "/1.0/admin/types")).map(({ type }) => type),
    ["slow"],
  );
  const attempts = [
    ["GET", "/1.0/metric", { expression: "sum(slow) + sum(crowd)" }],
    ["GET", "/1.0/event", { expression: "crowd" }],
    ["GET", "/1.0/fields", { type: "crowd" }],
    ["DELETE", "/1.0/admin/events", { expression: "crowd", "dry-run": 1 }],
    ["DELETE", "/1.0/admin/types/crowd/cache"],
  ];
  for (const attempt of attempts) assert.equal((await limited.send(...attempt)).status, 403, attempt[1]);
  for (const [name, expression] of Object.entries({ event: "crowd", metric: "sum(crowd)" })) {
    const socket = await limited.socket(name);
    socket.json({ expression });
    assert.match((await socket.next()).error, /^forbidden/);
    socket.close();
  }
});
