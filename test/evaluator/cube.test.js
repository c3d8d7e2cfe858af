// What Cube's clients can observe.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";
import { DAY, HOUR, iso, MINUTE, messagesUntil, startStack, T0 } from "./support/stack.js";

const { db, ask, put, collector, newEvaluator } = await startStack();

await put("order", [
  [
    1000,
    {
      total: 10,
      qty: 2,
      state: "paid",
      buyer: { city: "Oslo", age: 30 },
      items: [{ sku: "a", n: 1 }, { sku: "b" }, 5],
    },
  ],
  [2000, { total: 30, qty: 1, state: "open", tags: ["x", "y"] }, "second"],
  [21_000, { total: "5", state: "Paid", note: null }],
  [22_000, { state: "constructor" }],
]);
const threeBuckets = { stop: T0 + 30_000, step: "1e4" };

const METRICS = {
  "sum(order)": [2, 0, 2],
  "sum(order(total))": [40, 0, 0],
  "sum(order(total * 1))": [40, 0, 5],
  "min(order(total))": [10, undefined, undefined],
  "max(order(total * qty - 5))": [25, undefined, undefined],
  "median(order(total))": [20, undefined, undefined],
  "distinct(order(state))": [2, 0, 2],
  "sum(order(items[0].n))": [1, 0, 0],
  "sum(order(items[7].n))": [0, 0, 0],
  "sum(order.eq(tags, 'y'))": [1, 0, 0],
  "sum(order.ne(total, 10).ne(total, 30))": [0, 0, 2],
  "sum(order.eq(total, 10).gt(total, 20))": [0, 0, 0],
  "sum(order.re(state, '(?i)^paid'))": [1, 0, 1],
  'sum(order.in(state, ["open", "\\x50aid"]))': [1, 0, 1],
  "sum(order.eq(note, null))": [2, 0, 2],
  " sum ( order ( total )\n. ge ( total , --1e1 ) ) ": [40, 0, 0],
  "sum(order(total)) / sum(order)": [20, null, 0],
  "max(order(total)) + 1": [31, null, null],
  "-max(order(total))": [-30, null, null],
  "-distinct(order(state))": [-2, 0, -2],
  "10 - 3 - 2": [5, 5, 5],
  "8 / 4 * 2": [4, 4, 4],
  "-(1 + 2) * .5": [-1.5, -1.5, -1.5],
  "sum(absent)": [0, 0, 0],
};
for (const [expression, values] of Object.entries(METRICS)) {
  test(`the metric ${expression.trim().replace("\n", " ")}`, async () => {
    assert.deepEqual(await ask.values(expression, threeBuckets), values);
  });
}

const EVENTS = {
  "order(total, buyer.city)": [{ total: 10, buyer: { city: "Oslo" } }],
  "order(items[0].sku)": [{ items: [{ sku: "a" }, { sku: "b" }] }],
  "order(note)": [{ note: null }],
  "order(qty).ne(qty, 1)": [{ qty: 2 }, {}, {}],
  "order(buyer, buyer.age)": [{ buyer: { city: "Oslo", age: 30 } }],
  "absent(a)": [],
};
for (const [expression, data] of Object.entries(EVENTS)) {
  test(`the events of ${expression}`, async () => {
    assert.deepEqual(
      (await ask.events(expression)).map((event) => event.data),
      data,
    );
  });
}

test("replies are compact JSON in Cube's shapes, with and without /get", async () => {
  for (const suffix of ["", "/get"]) {
    const events = await ask.send("GET", `/1.0/event${suffix}`, {
      expression: "order",
      start: T0 + 1000,
      stop: T0 + 21_000,
    });
    assert.equal(events.text, `[{"time":"${iso(T0 + 1000)}"},{"id":"second","time":"${iso(T0 + 2000)}"}]`);
    const metric = await ask.send("GET", `/1.0/metric${suffix}`, {
      expression: "sum(order)",
      start: T0 + 1,
      stop: T0 + 2,
      id: 7,
    });
    assert.equal(metric.text, `[{"time":"${iso(T0)}","value":2,"id":"7"}]`);
    const empty = await ask.send("GET", `/1.0/metric${suffix}`, { expression: "1", start: T0 + DAY, stop: T0 });
    assert.equal(empty.text, "[]");
    for (const { headers } of [events, metric, empty]) {
      assert.equal(headers.get("content-type"), "application/json");
      assert.equal(headers.get("access-control-allow-origin"), "*");
    }
    assert.deepEqual(await ask.ok("GET", `/1.0/types${suffix}`), ["order"]);
  }
});

test("an empty min or max is null from an hour up, and an empty median never has a value", async () => {
  const range = { start: T0 + DAY, stop: T0 + DAY + 1 };
  assert.deepEqual(await ask.values("max(order(total))", { ...range, step: 5 * MINUTE }), [undefined]);
  assert.deepEqual(await ask.values("max(order(total))", { ...range, step: HOUR }), [null]);
  assert.deepEqual(await ask.values("median(order(total))", { ...range, step: DAY }), [undefined]);
});

test("limits keep the newest, and a header says so", async () => {
  const events = await ask.send("GET", "/1.0/event", { expression: "order(state)", limit: 2 });
  assert.deepEqual(
    events.body.map(({ data }) => data.state),
    ["Paid", "constructor"],
  );
  assert.equal(events.headers.get("cuboid-truncated"), "true");
  assert.equal(
    (await ask.send("GET", "/1.0/event", { expression: "order", limit: 4 })).headers.get("cuboid-truncated"),
    null,
  );
  assert.deepEqual(await ask.values("sum(order)", { ...threeBuckets, limit: 2 }), [0, 2]);
  assert.deepEqual(await ask.values("sum(order)", { ...threeBuckets, stop: T0 + 25_000, limit: 1 }), [0, 2]);
  for (const limit of [undefined, 0, "many", 1e6]) {
    const { body, headers } = await ask.send("GET", "/1.0/metric", { expression: "sum(order)", limit });
    assert.equal(body.length, 10_000);
    assert.equal(headers.get("cuboid-truncated"), "true");
  }
});

test("errors come in Cube's order and words", async () => {
  const given = { start: "soon", stop: "later", expression: "sum(", step: "7x" };
  for (const [name, mended] of Object.entries({ start: T0, stop: T0, expression: "1", step: 1e4 })) {
    const { status, body } = await ask.send("GET", "/1.0/metric", given);
    assert.deepEqual([status, body.error], [400, `invalid ${name}`]);
    given[name] = mended;
  }
  for (const expression of [undefined, "order()", "order.in(a, 1)", "order.re(a, '(')", "absent.re(a, '[')"])
    assert.equal((await ask.send("GET", "/1.0/event", { expression })).body.error, "invalid expression");
});

test("over a WebSocket, events come newest first and end with null", async () => {
  const socket = await ask.socket("event");
  socket.send("{broken");
  assert.match((await socket.next()).error, /SyntaxError/);
  socket.json({ expression: "order(qty)", start: T0, stop: iso(T0 + DAY) });
  assert.deepEqual(await messagesUntil(socket, (message) => message === null), [
    { id: "second", time: iso(T0 + 2000), data: { qty: 1 } },
    { time: iso(T0 + 1000), data: { qty: 2 } },
    null,
  ]);
  socket.json({ expression: "order", stop: T0 + DAY, limit: 1 });
  assert.deepEqual([await socket.next(), await socket.next()], [{ time: iso(T0 + 22_000) }, null]);
  socket.close();
});

test("over a WebSocket, values come in order with their id, and then a terminator", async () => {
  const socket = await ask.socket("metric");
  const id = { chart: 1 };
  socket.json({ expression: "sum(order", id });
  const { error, id: echoed } = await socket.next();
  assert.deepEqual([error, echoed], ["invalid expression", id]);
  socket.json({ expression: "max(order(total))", start: T0, stop: T0 + 15_000, id });
  assert.deepEqual(await messagesUntil(socket, (_, count) => count === 3), [
    { time: iso(T0), value: 30, id },
    { time: iso(T0 + 1e4), id },
    { time: iso(T0 + 2e4), id },
  ]);
  socket.json({ expression: "sum(order)", start: T0 - DAY, stop: T0 + DAY, step: 1e4 });
  const long = await messagesUntil(socket, (message) => !("value" in message));
  assert.deepEqual(
    long.map(({ time }) => time),
    Array.from({ length: 17_281 }, (_, index) => iso(T0 - DAY + index * 1e4)),
  );
  assert.equal(long[8640].value, 2);
  socket.close();

  const types = await ask.socket("types");
  types.json(null);
  assert.deepEqual(await types.next(), ["order"]);
  types.close();
});

test("a database that Cube wrote is queried as it is, and its stale results are ignored", async () => {
  await db.createCollection("legacy_metrics", { capped: true, size: 1e7 });
  await db
    .collection("legacy_metrics")
    .insertOne({ _id: { e: "sum(legacy(n))", l: DAY, t: new Date(T0) }, i: false, v: 99 });
  await db
    .collection("legacy_events")
    .insertMany([1, 2].map((n) => ({ t: new Date(T0 + n), d: { seen: /x/i, at: new Date(0), n } })));
  assert.deepEqual(await ask.values("sum(legacy(n))"), [3]);
  assert.deepEqual(await ask.sources("sum(legacy(n))"), ["results"]);
  assert.match(ask.server.stdout, /replaced Cube's capped cache legacy_metrics/);
  await put("legacy", [[3, { n: 4 }]]);
  assert.deepEqual(await ask.values("sum(legacy(n))"), [7]);
});

test("cubism charts a metric", async (t) => {
  // The little of a browser that cubism and d3 need for this.
  globalThis.window = { addEventListener() {} };
  globalThis.XMLHttpRequest = class {
    onload = null;
    open(_method, url) {
      this.url = url;
    }
    async send() {
      const response = await fetch(this.url);
      Object.assign(this, { status: response.status, responseText: await response.text() }).onload();
    }
  };
  t.after(() => delete globalThis.window);
  const cubism = createRequire(import.meta.url)("cubism");

  const time = Math.floor(Date.now() / 1e4) * 1e4 - 10 * MINUTE;
  await collector.put([3, 4].map((n, index) => ({ type: "charted", time: time + index * 2e4, data: { n } })));
  const context = cubism.context().step(1e4).size(1440);
  t.after(() => context.stop());
  const metric = context.cube(ask.server.url).metric("sum(charted(n).gt(n, 0))");
  metric.on("change", () => {});
  await eventually(() => metric.valueAt(0) === 0);
  const values = Array.from({ length: 1440 }, (_, index) => metric.valueAt(index));
  assert.deepEqual(values.slice(values.indexOf(3), values.indexOf(3) + 3), [3, 0, 4]);
  assert.equal(values.filter((value) => value === 0).length, 1438);
});

test("pages in static/ are served, and nothing around it", async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "static", "board"), { recursive: true });
  for (const file of ["static/board/index.html", "static/.hidden", "private.txt"])
    writeFileSync(join(cwd, file), "text");
  const { server } = await newEvaluator({}, { cwd });
  const page = await server.get("/board/");
  assert.deepEqual([page.text, page.headers.get("content-type")], ["text", "text/html; charset=utf-8"]);
  for (const path of ["/missing.js", "/.hidden", "/..%2fprivate.txt"]) {
    const { status, text } = await server.get(path);
    assert.deepEqual([status, text], [404, "404"]);
  }
});

test("cube_request and cube_compute are recorded only when asked for", async () => {
  assert.ok(!(await ask.ok("GET", "/1.0/types")).some((type) => type.startsWith("cube_")));
  const recording = await newEvaluator({ "meta-events": true });
  await recording.values("sum( order ) + 1");
  const [compute] = await eventually(
    async () => (await ask.events("cube_compute(*)")).length && ask.events("cube_compute(*)"),
  );
  assert.deepEqual([compute.data.expression, typeof compute.data.ms], ["sum( order )", "number"]);
  const [request] = await ask.events("cube_request(*)");
  assert.deepEqual(request.data, { ip: "127.0.0.1", path: "/1.0/metric", method: "GET" });
});
