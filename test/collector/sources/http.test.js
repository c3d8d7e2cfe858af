import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { networkInterfaces } from "node:os";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { compressSync } from "cuboid/lzf";
import { countOf, event, storedData, storedEvents, TIME, useCollector } from "../../support/collecting.js";
import { eventually } from "../../support/wait.js";

const rig = useCollector();
const post = (body, headers) => rig.collector.post("/1.0/event/put", body, headers);
const nested = (depth) => `{"type":"deep","time":0,"data":${"[".repeat(depth)}${"]".repeat(depth)}}`;

test("both routes answer as Cube does, once the events are stored", async () => {
  for (const path of ["/1.0/event/put", "/1.0/event"]) {
    const { status, text, headers } = await rig.collector.post(path, [event("plain", { path })]);
    assert.deepEqual([status, text], [200, "{}"]);
    assert.equal(headers.get("content-type"), "application/json");
    assert.equal(headers.get("access-control-allow-origin"), "*");
    assert.equal(headers.get("cuboid-acknowledged"), "stored");
  }
  const [first] = await rig.db.collection("plain_events").find().toArray();
  assert.deepEqual(first, { _id: first._id, t: new Date(TIME), d: { path: "/1.0/event/put" } });
  assert.equal((await post("[]")).status, 200);
  assert.equal((await rig.collector.get("/nowhere")).text, "404");
});

test("every form of a body gives the same events", async () => {
  const data = { text: "é € “ok”" };
  const line = JSON.stringify(event("form", data));
  const utf16 = Buffer.from(line, "utf16le");
  const windows = Buffer.from(line.replace("€", "\x80").replace("“", "\x93").replace("”", "\x94"), "latin1");
  const bodies = [
    [line, { "content-type": "application/x-www-form-urlencoded" }],
    [`\r\n${line}\r\n\r\n`],
    [`\ufeff[${line}]`],
    [Buffer.from(`\ufeff${line}`, "utf16le")],
    [Buffer.from(`\ufeff${line}`, "utf16le").swap16()],
    [utf16],
    [Buffer.from(Uint32Array.from(`\ufeff${line}`, (letter) => letter.codePointAt(0)).buffer)],
    [windows, { "content-type": 'text/plain; charset="windows-1252"' }],
    [gzipSync(line), { "content-encoding": "gzip" }],
    [gzipSync(line)],
    [compressSync(Buffer.from(line)), { "content-encoding": "lzf" }],
  ];
  for (const [body, headers] of bodies) await rig.collector.put(body, headers);
  await rig.collector.put(`${line}\r\n${line}\r\n`);
  assert.deepEqual(await storedData(rig.db, "form"), Array(bodies.length + 2).fill(data));
});

test("a character that two chunks split, and an offer of HTTP/2, do no harm", async () => {
  const body = Buffer.from(JSON.stringify(event("split", "😀")));
  const headers = { connection: "Upgrade", upgrade: "h2c" };
  const sending = request(`${rig.collector.url}/1.0/event`, { method: "POST", headers, agent: false });
  sending.write(body.subarray(0, -4), () => sending.end(body.subarray(-4)));
  const [response] = await once(sending, "response");
  assert.equal(response.resume().statusCode, 200);
  assert.deepEqual(await storedData(rig.db, "split"), ["😀"]);
});

const REFUSED = [
  [{ type: "api.login", time: TIME }, /^invalid type: event 2 has "api.login".*"api_login"/],
  [{ type: "Request", time: TIME }, /^invalid type: .*"request"/],
  [{ Type: "a", time: TIME }, /^invalid type: event 2 has no "type" \(it has "Type"\)/],
  [{ type: null, time: TIME }, /^invalid type: event 2 has null/],
  [{ type: "a".repeat(101), time: TIME }, /^invalid type: .*max-type-length/],
  [7, /^invalid type: event 2 is 7/],
  [{ type: "a", timestamp: TIME }, /^invalid time: .*"timestamp".*"require-time": false/],
  [{ type: "a", time: null }, /^invalid time: event 2 has null/],
  [{ type: "a", time: 1767600000 }, /^invalid time: event 2 has 1767600000, which looks like seconds/],
  [event("a", 1, { id: [1] }), /^invalid id: .*array/],
  [event("a", 1, { id: { a: { $gt: "" } } }), /^invalid id: .*query/],
  [event("a", 1, { id: "\ud800" }), /^invalid id: .*exactly/],
  [event("a", 1, { id: "x".repeat(70000) }), /^invalid id: .*longer/],
];

test("a 400 names the event and the cause, and stores nothing of its request", async () => {
  for (const [bad, message] of REFUSED) {
    const { status, body } = await post([event("never", 1), bad]);
    assert.equal(status, 400);
    assert.match(body.error, message);
    assert.equal(body.index, 1);
  }
  const good = JSON.stringify(event("never", "é"));
  for (const [body, message, headers] of [
    [`${good}\n{"type":`, /^SyntaxError: .*line 2/],
    ["", /^SyntaxError: the body is empty/],
    [Buffer.from(good, "latin1"), /^invalid text: .*near byte \d+/],
    [good, /^invalid text: the charset "klingon"/, { "content-type": "text/plain; charset=klingon" }],
    [gzipSync(good).subarray(0, 40), /^invalid body/, { "content-encoding": "gzip" }],
  ]) {
    const reply = await post(body, headers);
    assert.equal(reply.status, 400);
    assert.match(reply.body.error, message);
  }
  await rig.collector.put(event("after", 1));
  assert.deepEqual(await rig.db.listCollections({ name: /^never/ }).toArray(), []);
});

test("names that objects inherit are ordinary types", async () => {
  for (const type of ["constructor", "__proto__", "a"]) {
    await rig.collector.put(event(type, 1));
    assert.equal(await countOf(rig.db, type), 1);
  }
});

test("an event without data has its other members as data", async () => {
  const { collector, db } = rig;
  await collector.put(`{"type":"flat","time":"${TIME}","ms":12,"__proto__":{"a":1}}`);
  await collector.put([
    { ms: 9, time: TIME, id: "b", type: "flat" },
    { type: "flat", time: "2026-01-06" },
  ]);
  assert.deepEqual((await storedEvents(db, "flat")).map(({ id, data }) => JSON.stringify([id, data])).sort(), [
    '["b",{"ms":9}]',
    "[null,null]",
    '[null,{"ms":12,"__proto__":{"a":1}}]',
  ]);
});

test("times from a wrong clock are corrected, and a retry is stored once", async () => {
  const { collector, db } = rig;
  const wrong = Date.now() - 36e5;
  const events = [event("skewed", "given"), event("skewed", "stamped", { time: wrong - 5000 })];
  const start = Date.now();
  for (const clock of [wrong, wrong - 7000])
    await collector.post(`/1.0/event/put?idempotency-key=k&stamped=01&clock=${clock}`, events);
  const [given, stamped, ...more] = await storedEvents(db, "skewed");
  assert.deepEqual([given.time, more], [Date.parse(TIME), []]);
  assert.ok(stamped.time >= start - 6000 && stamped.time <= Date.now() - 4000);
});

const hasIPv6 = Object.values(networkInterfaces()).some((all) => all.some(({ address }) => address === "::1"));

test("it answers on ::1 too, unless its host is an address", { skip: !hasIPv6 }, async (t) => {
  const onIPv6 = ({ url }) => fetch(`${url.replace("127.0.0.1", "[::1]")}/health`);
  assert.equal((await onIPv6(rig.collector)).status, 200);
  await assert.rejects(onIPv6((await rig.own(t, { host: "127.0.0.1" })).collector));
});

test("an unknown member is logged, and a flood of bad input is not", async () => {
  await rig.collector.put({ type: "misspelt", time: TIME, data: 1, dta: 1 });
  await eventually(() => rig.collector.stdout.includes('dropped the member \\"dta\\"'));
  const before = rig.collector.lines.length;
  for (let n = 0; n < 200; n++) await post({ type: `Bad${n}`, time: TIME });
  await rig.collector.put(Array.from({ length: 500 }, (_, n) => event("misspelt", 1, { [`member${n}`]: 1 })));
  assert.ok(rig.collector.lines.length - before < 25);
});

test("nesting and size have limits", async () => {
  await rig.collector.put(nested(64));
  for (const [body, message, headers] of [
    [nested(65), /^nesting too deep/],
    [`[${nested(65)}]`, /^nesting too deep/],
    ["[".repeat(1e6), /^nesting too deep/],
    [Buffer.alloc(2 ** 25 + 1, " "), /^body too large/],
    [gzipSync(Buffer.alloc(2 ** 26, " ")), /^body too large/, { "content-encoding": "gzip" }],
  ]) {
    const reply = await post(body, headers);
    assert.equal(reply.status, 413);
    assert.match(reply.body.error, message);
  }
});

test("large bodies that arrive together are all taken, also behind an upload that stalls", async () => {
  const batch = Array(40).fill(event("bulk", "x".repeat(100_000)));
  const stalled = connect(rig.collector.portOf("http"), "127.0.0.1");
  stalled.write(`POST /1.0/event HTTP/1.1\r\nHost: localhost\r\nContent-Length: 30000000\r\n\r\n`);
  await new Promise((resolve) => stalled.write(" ".repeat(20e6), resolve));
  await Promise.all(Array.from({ length: 2 }, () => rig.collector.put(batch)));
  stalled.destroy();
  await Promise.all(Array.from({ length: 6 }, () => rig.collector.put(batch)));
  assert.equal(await countOf(rig.db, "bulk"), 320);
});

test("neither a small stalled upload nor an abandoned pipeline holds up a large body", async (t) => {
  const head = (length) => `POST /1.0/event HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${length}\r\n\r\n`;
  const [stalled, pipelined] = [0, 1].map(() => connect(rig.collector.portOf("http"), "127.0.0.1"));
  t.after(() => stalled.destroy());
  stalled.write(head(1e6) + " ".repeat(1e5));
  const body = JSON.stringify(event("piped", 1)).padEnd(1e5);
  await new Promise((resolve) => pipelined.write((head(body.length) + body).repeat(2), resolve));
  pipelined.destroy();
  await rig.collector.put(JSON.stringify(event("past", 1)).padEnd(12e6));
  assert.equal(stalled.resume().bytesRead, 0, "it did not have to time out first");
});

test("the rules and limits can be set", async (t) => {
  const config = { "require-time": false, "property-names": "cube", "max-types": 2, "request-timeout": "2s" };
  const { db, collector } = await rig.own(t, config);
  const slow = connect(collector.portOf("http"), "127.0.0.1");
  slow.write("POST /1.0/event HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n[");
  const slowReply = once(slow, "data");

  const before = Date.now();
  await collector.put({ type: "one", data: { a$: 1 } });
  const [{ time }] = await storedEvents(db, "one");
  assert.ok(time >= before && time <= Date.now());
  assert.match(
    (await collector.post("/1.0/event", event("two", [{ "a-b": 1 }]))).body.error,
    /^invalid property name: .*"a-b"/,
  );
  assert.match((await collector.post("/1.0/event", [event("three"), event("four")])).body.error, /^too many types/);
  await collector.put([event("five"), event("one")]);
  assert.equal((await collector.post("/1.0/event", event("six"))).status, 413);
  assert.match(String(await slowReply), /^HTTP\/1.1 408/);
});
