import assert from "node:assert/strict";
import { test } from "node:test";
import { parse as parseCsv } from "csv-parse/sync";
import { DAY, HOUR, iso, MINUTE, operationsDuring, startStack, T0 } from "./support/stack.js";

const { db, ask, put, collector } = await startStack({ "build-columns": false });

await put("request", [
  [0, { ms: 1, host: "a", status: 200, "content-type": "text/html", headers: { "x.y": 1 } }],
  [1, { ms: 2, host: "a", status: 500 }],
  [HOUR, { ms: 3, host: "b", status: 200 }],
  [HOUR, { ms: 10, status: 404, note: "=1+1" }],
]);

const METRICS = {
  "avg(request(ms))": 4,
  "count(request(host))": 3,
  "stddev(request(ms))": Math.sqrt(12.5),
  "percentile(request(ms), 50)": 2.5,
  "percentile(request(ms), 75)": 4.75,
  "count(request.exists(note))": 1,
  "count(request.exists(note, false))": 3,
  "count(request.nin(status, [200, 404]))": 1,
  "count(request.or(eq(status, 500), gt(ms, 2).eq(host, null)))": 2,
  'count(request.eq(["content-type"], "text/html"))': 1,
  'sum(request(headers["x.y"]))': 1,
};
for (const [expression, value] of Object.entries(METRICS))
  test(`the metric ${expression}`, async () => assert.deepEqual(await ask.values(expression), [value]));

const GROUPED = [
  [
    "sum(request(ms)).by(host)",
    {},
    [
      [null, 10],
      ["a", 3],
      ["b", 3],
    ],
  ],
  [
    "sum(request(ms)).by(status)",
    { top: 2 },
    [
      [404, 10],
      [200, 4],
    ],
  ],
  [
    "(sum(request.ge(status, 500)) / sum(request)).by(host)",
    {},
    [
      [null, 0],
      ["a", 0.5],
      ["b", 0],
    ],
  ],
  ["sum(request).by(host) / sum(request)", { top: 1 }, [["a", 0.5]]],
  ["sum(request(host * 0 + 1)).by(host)", {}, []],
  [
    "sum(request(ms)).by(host, status) / sum(request(ms)).by(status)",
    { top: 3 },
    [
      [null, 404, 1],
      ["a", 500, 1],
      ["b", 200, 0.75],
    ],
  ],
  ["sum(request).by(host, status) - sum(request.lt(ms, 9)).by(status, host)", { top: 1 }, [[null, 404, 1]]],
];
for (const [expression, parameters, rows] of GROUPED) {
  test(`the groups of ${expression}`, async () => {
    assert.deepEqual(
      (await ask.metric(expression, parameters)).map(({ group, value }) => [...Object.values(group), value]),
      rows,
    );
  });
}

test("every group has a row in every bucket", async () => {
  assert.deepEqual(await ask.metric("sum(request(ms).exists(host)).by(host)", { stop: T0 + 2 * HOUR, step: "1h" }), [
    { time: iso(T0), value: 3, group: { host: "a" } },
    { time: iso(T0), value: 0, group: { host: "b" } },
    { time: iso(T0 + HOUR), value: 0, group: { host: "a" } },
    { time: iso(T0 + HOUR), value: 3, group: { host: "b" } },
  ]);
  const { body } = await ask.send("GET", "/1.0/metric", { expression: "sum(request).by(host) + sum(request).by(ms)" });
  assert.match(body.message, /by\(host\) can't be joined with by\(ms\)/);
});

test("sums lose nothing to rounding, however the range is cut", async () => {
  await put("lopsided", [
    [0, { n: 1e16 }],
    [1, { n: 1 }],
    [MINUTE, { n: 1 }],
    [DAY, { n: -1e16 }],
  ]);
  assert.deepEqual(await ask.values("sum(lopsided(n))", { step: "1mo" }), [2]);
});

test("local days, weeks and months hold the events of their own hours", async () => {
  await put(
    "hourly",
    Array.from({ length: 24 * 40 }, (_, hour) => [(hour - 48) * HOUR, { hour }]),
  );
  const berlin = { tz: "Europe/Berlin", start: "2020-03-28", stop: "2020-03-31", step: "1d" };
  assert.deepEqual(await ask.metric("count(hourly)", berlin), [
    { time: "2020-03-27T23:00:00.000Z", value: 24 },
    { time: "2020-03-28T23:00:00.000Z", value: 23 },
    { time: "2020-03-29T22:00:00.000Z", value: 24 },
  ]);
  assert.deepEqual(await ask.values("distinct(hourly(hour))", berlin), [24, 23, 24]);
  assert.deepEqual(await ask.values("count(hourly)", { ...berlin, step: "1w" }), [167, 168]);
  assert.deepEqual(await ask.values("count(hourly)", { ...berlin, step: "1mo" }), [743]);
  assert.deepEqual(await ask.values("count(hourly)", { ...berlin, step: "1mo", tz: undefined }), [744]);
  assert.equal(
    (await ask.send("GET", "/1.0/metric", { expression: "1", tz: "Mars/Olympus" })).body.error,
    "invalid tz",
  );
});

test("times may be relative, epoch milliseconds, or carry an unescaped offset", async () => {
  await collector.put([1, 7].map((hours) => ({ type: "recent", time: Date.now() - hours * HOUR })));
  assert.equal((await ask.events("recent", { start: "-6h" })).length, 1);
  assert.equal((await ask.events("recent", { start: "now-1mo", stop: "-6h" })).length, 1);
  assert.equal((await ask.events("request", { start: String(T0 + 1), stop: "+1d" })).length, 3);
  assert.equal((await ask.server.get("/1.0/event?expression=request&start=2020-03-01T02:00:00+01:00")).body.length, 2);
});

test("CSV and JSON Lines hold the same rows, and no cell is a formula", async () => {
  const text = async (path, parameters) =>
    (await ask.send("GET", path, { start: T0, stop: T0 + DAY, step: DAY, ...parameters })).text;
  assert.deepEqual(parseCsv(await text("/1.0/metric", { expression: "-sum(request(ms)).by(note)", format: "csv" })), [
    ["time", "note", "value"],
    [iso(T0), "", "-6"],
    [iso(T0), "'=1+1", "-10"],
  ]);
  assert.deepEqual(
    parseCsv(await text("/1.0/event", { expression: 'request(headers, ["content-type"])', format: "csv" })),
    [
      ["time", "id", "headers", '["content-type"]'],
      [iso(T0), "", '{"x.y":1}', "text/html"],
    ],
  );
  const lines = await text("/1.0/event", { expression: "request(*)", format: "jsonl" });
  assert.deepEqual(
    lines
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
    await ask.events("request(*)"),
  );
});

test("paging has no gap and no repeat among equal times, large events or replaced ones", async () => {
  const rows = Array.from({ length: 10_500 }, (_, n) => {
    const noise = n % 1000 ? undefined : Array.from({ length: 900 }, (_, index) => Math.sin(index));
    return [n < 10_300 ? 5 : n, { n, noise }, n % 2 ? `id${n}` : undefined];
  });
  await put("crowd", rows);
  for (const limit of [undefined, 1999]) {
    const seen = [];
    let cursor;
    do {
      const { body, headers } = await ask.send("GET", "/1.0/event", { expression: "crowd(n)", limit, cursor });
      seen.push(...body.map(({ data }) => data.n));
      cursor = headers.get("cuboid-cursor");
      await put(
        "crowd",
        rows.filter(([, , id], n) => id && n < 100),
      );
    } while (cursor);
    assert.deepEqual(
      seen.sort((a, b) => a - b),
      rows.map((_, n) => n),
    );
  }
});

test("fields are listed with their kinds and common values", async () => {
  const { sampled, fields } = await ask.ok("GET", "/1.0/fields", { type: "request" });
  assert.equal(sampled, 4);
  assert.deepEqual(
    fields.map(({ field }) => field),
    ['["content-type"]', "headers", 'headers["x.y"]', "host", "ms", "note", "status"],
  );
  assert.deepEqual(fields[3], {
    field: "host",
    count: 3,
    kinds: { string: 3 },
    values: [
      { value: "a", count: 2 },
      { value: "b", count: 1 },
    ],
  });
  assert.ok((await ask.ok("GET", "/1.0/fields", { type: "crowd" })).sampled > 500);
  const types = await ask.ok("GET", "/1.0/types", { detail: 1 });
  assert.deepEqual(types.at(-1), { type: "request", count: 4, first: iso(T0), last: iso(T0 + HOUR), ready: 1 });
});

test("explain follows a question from a scan to columns, results and an index", async () => {
  await put("traced", [[0, { a: 1, b: 2 }]]);
  const { explain, rows } = await ask.metric("sum(traced(a))", { stop: T0 + 2 * DAY, explain: 1 });
  assert.deepEqual(
    rows.map(({ value }) => value),
    [1, 0],
  );
  assert.deepEqual(
    explain.map(({ ms, ...step }) => ({ ...step, timed: ms >= 0 })),
    [
      { expression: "sum(traced(a))", source: "scan", start: iso(T0), stop: iso(T0 + DAY), timed: true },
      { expression: "sum(traced(a))", source: "empty", start: iso(T0 + DAY), stop: iso(T0 + 2 * DAY), timed: true },
    ],
  );
  assert.deepEqual(await ask.sources("sum( traced( a ) )"), ["results"]);
  assert.deepEqual(await ask.sources("sum(traced(b))"), ["columns"]);
  assert.deepEqual(await ask.sources("max(traced(a).gt(b, 5))"), ["columns"]);
  assert.deepEqual(await ask.sources("max(traced(a).gt(b, 5))"), ["results"]);
  await ask.ok("PUT", "/1.0/admin/types/traced/indexes", { field: "b" });
  assert.deepEqual(await ask.sources("sum(traced(a).eq(b, 2))"), ["index"]);
});

test("10,000 days with a handful of events take a handful of queries", async () => {
  await put(
    "sparse",
    [1, 2500, 5000, 7500, 9999].map((days) => [-days * DAY, { n: 1 }]),
  );
  for (const expression of ["sum(sparse(n))", "sum(sparse(n))", "median(sparse(n))"]) {
    const operations = await operationsDuring(db, async () => {
      const values = await ask.values(expression, { start: T0 - 10_000 * DAY, stop: T0 });
      assert.deepEqual([values.length, values.filter(Boolean).length], [10_000, 5]);
    });
    assert.ok(operations.length < 80, `${operations.length} operations`);
  }
});

test("reading a type that doesn't exist creates nothing", async () => {
  const names = async () => (await db.listCollections().toArray()).map(({ name }) => name).sort();
  const before = await names();
  assert.deepEqual(await ask.values("sum(ghost(a).eq(b, 1))", { step: 12 * HOUR }), [0, 0]);
  assert.equal(
    (await ask.values("median(ghost(a))", { start: "-1h", stop: "now", step: "7s" })).filter(Boolean).length,
    0,
  );
  assert.deepEqual(await ask.events("ghost(*)"), []);
  assert.deepEqual(await ask.ok("GET", "/1.0/fields", { type: "ghost" }), { type: "ghost", sampled: 0, fields: [] });
  assert.equal((await ask.send("PUT", "/1.0/admin/types/ghost/indexes", { field: "a" })).status, 404);
  assert.deepEqual(await names(), before);
});

test("step=all is one bucket of exactly the range, whose cached spans serve other ranges", async () => {
  await put(
    "whole",
    [-1, 0, 1, HOUR, DAY + 6, DAY + 7].map((offset, index) => [offset, { n: 2 ** index }]),
  );
  const all = (start, stop) => ({ step: "all", start: T0 + start, stop: T0 + stop });
  assert.deepEqual(await ask.metric("sum(whole(n))", all(1, DAY + 7)), [{ time: iso(T0 + 1), value: 28 }]);
  assert.deepEqual(await ask.values("median(whole(n))", all(1, DAY + 7)), [8]);
  assert.deepEqual(await ask.values("sum(whole(n))", all(-1, DAY + 8)), [63]);
  assert.deepEqual(await ask.sources("sum(whole(n))", all(0, DAY)), ["results"]);
  assert.deepEqual(await ask.values("sum(whole(n))", all(0, DAY)), [14]);
  await put("whole", [[2, { n: 64 }]]);
  assert.deepEqual(await ask.values("sum(whole(n))", all(-DAY, DAY)), [79]);
  assert.deepEqual(await ask.values("sum(whole(n))", all(1, 1)), []);
  assert.deepEqual(await ask.values("sum(whole(n))", all(1, 0)), []);
  for (const ends of [{}, { start: "0000-01-01", stop: "9999-12-31" }]) {
    const range = { step: "all", start: undefined, stop: undefined, ...ends };
    assert.deepEqual(await ask.values("distinct(whole(n)) * sum(whole(n))", range), [7 * 127]);
  }
});

test("step=all over a WebSocket needs a stop", async (t) => {
  const socket = await ask.socket("metric");
  t.after(() => socket.close());
  const request = { expression: "avg(request(ms))", step: "all", start: iso(T0 + 1) };
  socket.send(JSON.stringify(request));
  assert.equal((await socket.next()).error, "invalid step");
  socket.send(JSON.stringify({ ...request, stop: iso(T0 + HOUR + 1) }));
  assert.deepEqual(
    [await socket.next(), await socket.next()],
    [{ time: iso(T0 + 1), value: 5 }, { time: iso(T0 + HOUR + 1) }],
  );
});
