// The language's functions, as data: events, an expression and what it gives.
import assert from "node:assert/strict";
import { test } from "node:test";
import { cuboid } from "../support/servers.js";
import { eventually } from "../support/wait.js";
import { DAY, HOUR, iso, MINUTE, messagesUntil, SECOND, startStack, T0 } from "./support/stack.js";

const { ask, put, collector } = await startStack();

const LONG = "filler ".repeat(9000);
const line = (sku, price, qty) => ({ sku, price, qty });
const EVENTS = {
  order: [
    [0, { items: [line("a", 2, 1), line("b", 3, 2), line("a", 5, 1)], tags: ["x", "y"], total: 13 }],
    [HOUR, { items: [line("b", 10, 3)], tags: "x", total: 30 }],
    [2 * HOUR, { items: [], total: "7" }],
  ],
  net: [100, 110, 120, 5, 15].flatMap((bytes, at) => [
    [(at - 1) * 30 * MINUTE, { bytes, host: "a", region: "eu" }],
    [(at - 1) * 30 * MINUTE, { bytes: 1000 + at, host: "b", region: "eu" }],
  ]),
  timing: [-3, 0, 0.3, 0.7, 1, 49.9, 50, 120, "slow"].map((ms, at) => [at, { ms }]),
  log: [
    [0, { message: "Request TIMED OUT" }],
    [1, { error: { causes: ["ok", "it timed out (twice)"] } }],
    [2, { message: "fine", stack: `${LONG}timed out` }],
    [3, { message: "health", "timed out": 1 }],
  ],
};
for (const [type, rows] of Object.entries(EVENTS)) await put(type, rows);

const HOURS = { step: HOUR, stop: T0 + 3 * HOUR };
const CASES = [
  ["sum(order(items.price))", [20]],
  ["sum(order(items[*].price * items[*].qty)).by(items[*].sku)", { a: 7, b: 36 }],
  ["sum(order(items.price)).by(items.sku)", { a: 7, b: 13 }],
  ["count(order(items[*]))", [4]],
  ["count(order(items.price))", [2]],
  ["count(order).by(items.sku)", { null: 1, a: 1, b: 2 }],
  ["count(order).by(tags[*])", { x: 2, y: 1 }],
  ['count(order.eq(items[*].sku, "b").lt(items[*].price, 3))', [0]],
  ['count(order.eq(items.sku, "b").lt(items.price, 3))', [1]],
  ["count(order.gt(items.price * items.qty, 5))", [2]],
  ["count(order.le(total * 1, 13))", [2]],
  ["first(net(bytes))", [110]],
  ["last(net(bytes))", [1004]],
  ["increase(net(bytes)).by(host)", { a: 35, b: 4 }],
  ["increase(net(bytes), host).by(region)", { eu: 39 }],
  ['increase(net(bytes).eq(host, "a"))', [20, 15, 0], HOURS],
  ['increase(net(bytes).eq(host, "a"))', [15, 0], { ...HOURS, start: T0 + HOUR }],
  ["rate(sum(order(total))) * 3600", [13, 30, 0], HOURS],
  ["offset(sum(order(total)), 1h)", [0, 13, 30], HOURS],
  ["cumulative(sum(order(total)))", [13, 43, 43], HOURS],
  ["cumulative(sum(order(total)))", [43], { ...HOURS, limit: 1 }],
  ["count(timing).by(bin(ms, 50))", { null: 1, "-50": 1, 0: 5, 50: 1, 100: 1 }],
  ["count(timing.lt(ms, 1).gt(ms, 0)).by(bin(ms, 0.1))", { 0.3: 1, 0.7: 1 }],
  ["count(timing).by(bin(ms))", { null: 1, "-5": 1, 0: 1, 0.2: 1, 0.5: 1, 1: 1, 20: 1, 50: 1, 100: 1 }],
  ['count(log.contains("timed out"))', [3]],
  ['count(log.contains(message, "timed out"))', [1]],
  ['count(log.contains(error, "(TWICE)"))', [1]],
  ['count(log.not(contains("health")))', [3]],
];
for (const [expression, expected, range] of CASES) {
  test(expression, async () => {
    for (const round of ["first", "again"]) {
      const rows = await ask.metric(expression, range);
      const byGroup = () => Object.fromEntries(rows.map(({ group, value }) => [Object.values(group)[0], value]));
      assert.deepEqual(Array.isArray(expected) ? rows.map(({ value }) => value) : byGroup(), expected, round);
    }
  });
}

test("a WebSocket gives the same rows for each of these", async (t) => {
  const socket = await ask.socket("metric");
  t.after(() => socket.close());
  for (const [expression, , range] of CASES.filter(([, , range]) => !range?.limit)) {
    const { start = T0, stop = T0 + DAY, step = DAY } = range ?? {};
    socket.json({ expression, start, stop, step });
    const messages = await messagesUntil(socket, ({ time, error }) => error || time === iso(stop));
    assert.deepEqual(messages.slice(0, -1), await ask.metric(expression, range), expression);
  }
});

test("a bin's key is its text, and other is reduced from the events that top leaves out", async () => {
  const parameters = {
    expression: "avg(timing(ms)).by(bin(ms,50))",
    start: T0,
    stop: T0 + DAY,
    step: DAY,
    top: 2,
    other: 1,
  };
  const { body, headers } = await ask.send("GET", "/1.0/metric", parameters);
  assert.deepEqual(body, [
    { time: iso(T0), value: 120, group: { "bin(ms, 50)": 100 } },
    { time: iso(T0), value: 50, group: { "bin(ms, 50)": 50 } },
    { time: iso(T0), value: 48.9 / 6, other: true },
  ]);
  assert.equal(headers.get("cuboid-groups"), "4");
  assert.equal((await ask.send("GET", "/1.0/metric", { ...parameters, top: undefined })).body.error, "invalid other");
});

test("the rate of the bucket that is filling is over the part that has passed", async () => {
  await collector.put([{ type: "filling", time: Date.now(), data: {} }]);
  const before = Date.now();
  const { time, value } = (await ask.metric("rate(count(filling))", { start: "now", stop: "now", step: "100y" })).at(
    -1,
  );
  const [least, most] = [before, Date.now()].map((now) => (now - Date.parse(time)) / SECOND);
  assert.ok(1 / value > least - 0.01 && 1 / value < most + 0.01);
});

test("an offset in days follows the zone's clocks, and one in months their lengths", async () => {
  const at = (text, n) => [Date.parse(text) - T0, { n }];
  await put("shifted", [
    at("2020-03-28T11:00Z", 1),
    at("2020-03-28T10:00Z", 2),
    at("2020-02-29T12:00Z", 4),
    at("2020-03-31T12:00Z", 8),
  ]);
  const noon = { start: "2020-03-29T12:00", stop: "2020-03-29T13:00", step: "1h", tz: "Europe/Berlin" };
  assert.deepEqual(await ask.values("offset(sum(shifted(n)), 1d)", noon), [1]);
  assert.deepEqual(await ask.values("offset(sum(shifted(n)), 24h)", noon), [2]);
  assert.deepEqual(
    await ask.values("offset(sum(shifted(n)), 1mo)", { start: "2020-03-28", stop: "2020-04-01" }),
    [0, 4, 4, 4],
  );
  assert.deepEqual(await ask.values("offset(sum(shifted(n)), 1mo)", { start: "2020-04-30", stop: "2020-05-01" }), [0]);
  assert.deepEqual(
    await ask.values("offset(sum(shifted(n)), 1mo)", { start: "2020-03", stop: "2020-05", step: "1mo" }),
    [4, 11],
  );
});

test("times before 1970, zones for any spelling, and the first day of the week", async () => {
  await collector.put([{ type: "ancient", time: "1969-07-20T20:17:00Z", data: {} }]);
  assert.deepEqual(await ask.values("count(ancient)", { start: undefined, stop: undefined, step: "all" }), [1]);
  assert.equal((await ask.events("ancient")).length, 1);
  const first = async (parameters) => (await ask.metric("count(order)", parameters))[0].time;
  for (const start of ["1 Mar 2020 05:30", "2020/03/01 05:30", "2020-03-01T05:30"])
    assert.equal(await first({ start, tz: "+05:30", step: "all" }), iso(T0));
  assert.equal(await first({ start: T0 + DAY, stop: T0 + 2 * DAY, step: "1w", "week-start": "Sunday" }), iso(T0));
});

test("sort gives the greatest or the least of the whole range", async () => {
  const sorted = async (expression, sort, limit) =>
    (await ask.events(expression, { sort, limit })).map(({ data }) => Object.values(data).at(-1));
  assert.deepEqual(await sorted("timing(ms)", "-ms", 3), [120, 50, 49.9]);
  assert.deepEqual(await sorted("timing(ms).ne(ms, 0)", "ms"), [-3, 0.3, 0.7, 1, 49.9, 50, 120, "slow"]);
  assert.deepEqual(await sorted("order(total)", "-items.price"), [30, 13, "7"]);
  assert.equal((await ask.send("GET", "/1.0/event", { expression: "order", sort: "a b" })).body.error, "invalid sort");
});

test("events of one time keep the order in which they were sent: with keys, with ids and with neither", async () => {
  const ways = {
    keyed: (n) => [undefined, { "Idempotency-Key": `key ${n}` }],
    named: (n) => [(n * 7919) % 101],
    bare: () => [],
  };
  const sent = Array.from({ length: 60 }, (_, n) => n);
  ways.mixed = (n) => Object.values(ways)[Math.floor(n / 10) % 3](n);
  const numbersOf = (events) => events.map(({ data }) => data.n);
  const built = () =>
    eventually(async () => (await ask.ok("GET", "/1.0/types", { detail: 1 })).every(({ ready }) => ready === 1));

  async function sendAll(from, to) {
    for (const [type, wayOf] of Object.entries(ways))
      for (let first = from; first < to; first += 10) {
        const eventOf = (n) => ({ type, time: iso(T0), id: wayOf(n)[0], data: { n } });
        await collector.put(sent.slice(first, first + 10).map(eventOf), wayOf(first)[1]);
      }
  }
  async function check(state, factor) {
    for (const type of Object.keys(ways)) {
      const label = `${type}, ${state}`;
      // A new factor keeps cached results from answering.
      const ends = ["first", "last"].map((reducer) => ask.values(`${reducer}(${type}(n * ${factor}))`));
      assert.deepEqual(await Promise.all(ends), [[0], [59 * factor]], label);
      assert.deepEqual(await ask.values(`increase(${type}(n))`), [59], label);
      assert.deepEqual(numbersOf(await ask.events(`${type}(n)`)), sent, label);
      assert.deepEqual(numbersOf(await ask.events(`${type}(n).lt(n, 50)`, { limit: 2 })), [48, 49], label);
    }
  }
  await sendAll(0, 30).then(built);
  await sendAll(30, 60);
  await check("with half of them late", 1);
  await built();
  await check("patched", 2);
  const { stdout } = await cuboid(["export", ...Object.keys(ways), "--url", ask.server.url]);
  const exported = stdout.trim().split("\n");
  assert.deepEqual(
    numbersOf(exported.map((line) => JSON.parse(line))),
    Object.keys(ways).flatMap(() => sent),
  );
});

const NOTICES = [
  ["metric", "count(ordr)", "the type ordr has never been seen; the nearest is order"],
  ["metric", "sum(order(totl)) / count(order)", "the field totl has never been seen in order; the nearest is total"],
  ["metric", "count(net).by(hots)", "the field hots has never been seen in net; the nearest is host"],
  ["metric", "sum(net(host))", "the field host holds text, not numbers; host * 1 reads text as a number"],
  ["event", 'net.eq(bytes, "5")', "the field bytes holds numbers, not text; leave out the quotes"],
  ["event", 'net.exists(["hôst\\n"])', 'the field ["h\\u00f4st\\n"] has never been seen in net; the nearest is host'],
  ["compare", "net.gt(byts, 1)", "the field byts has never been seen in net; the nearest is bytes"],
  ["metric", "sum(order(items.price).gt(total, 1000))", null],
  ["metric", "count(order)", null],
];
test("an empty answer says why, if a name or a kind is the cause", async () => {
  for (const [route, expression, notice] of NOTICES) {
    const { status, headers } = await ask.send("GET", `/1.0/${route}`, {
      expression,
      start: T0,
      stop: T0 + DAY,
      step: DAY,
    });
    assert.deepEqual([status, headers.get("cuboid-notice")], [200, notice], expression);
  }
});
