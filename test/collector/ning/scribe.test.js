import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import {
  bytes,
  counted,
  dataOf,
  fixture,
  int32,
  logCall,
  resultOf,
  scribe,
  thriftCall,
  useCollectors,
  vectors,
} from "./support.js";

const { start } = useCollectors();
const SCRIBE = { "scribe-port": 0 };
const TIME = 1230865445006;

test("a real client's frames get Ning's replies and give their events, also byte by byte", async (t) => {
  const collector = await start(t, SCRIBE);
  const meant = [];
  for (const { bytes, replyHex, events } of vectors("scribe")) {
    const replies = await scribe(collector, ...Array.from(bytes, (byte) => Buffer.of(byte)), bytes);
    assert.deepEqual(
      replies.map((reply) => counted(reply).toString("hex")),
      [replyHex, replyHex],
    );
    meant.push(...events, ...events);
  }
  for (const [type, name] of [
    ["hello", /hello/i],
    ["allTypes", /AllTypes/],
  ]) {
    const events = meant.filter((event) => name.test(event.name));
    assert.deepEqual(
      await collector.stored(type),
      events.map((event) => ({ time: event.time, data: dataOf(event) })),
    );
  }
});

test("eventtracker's raw bytes are read, and text stays whole", async (t) => {
  const collector = await start(t, SCRIBE);
  const raw = (content) => `${TIME + 1}:${content.toString("latin1")}`;
  const messages = [
    raw(fixture("thrift-02-stream-one.thrift").subarray(1)),
    raw(bytes("3a290a01 fa 80 6e c4 fb")),
    `${TIME}:CwABAAAA\r\nBVdvcmxkAA==\r\n`,
    `${TIME}:at 12:30: lunch`,
    `${TIME}::)\nsmile`,
    "error: no time",
    "no colon",
  ];
  const sent = Date.now();
  assert.equal(resultOf((await scribe(collector, logCall(messages.map((message) => ["Hello", message]))))[0]), 0);
  const stored = (await collector.stored("hello")).map(({ time, data }) => [time >= sent ? "now" : time, data]);
  assert.deepEqual(stored, [
    [TIME, { f1: "World" }],
    [TIME + 1, { n: 2 }],
    [TIME, { f1: "World" }],
    [TIME, { f1: "at 12:30: lunch" }],
    [TIME, { f1: ":)\nsmile" }],
    ["now", { f1: "error: no time" }],
    ["now", { f1: "no colon" }],
  ]);
});

test("a bad entry goes to quarantine, and the call is OK", async (t) => {
  const collector = await start(t, SCRIBE);
  const replies = await scribe(
    collector,
    logCall([
      ["", "nameless"],
      ["A", "good"],
    ]),
    logCall([]),
  );
  assert.deepEqual(replies.map(resultOf), [0, 0]);
  assert.deepEqual(await collector.storedData("a"), [{ f1: "good" }]);
  const [{ source, input }] = await collector.quarantined();
  assert.deepEqual([source, JSON.parse(input)], ["scribe/entries", { category: "", message: btoa("nameless") }]);
});

test("a full spool gives TRY_LATER and 503, and stores nothing", async (t) => {
  const collector = await start(t, { ...SCRIBE, "spool-max-bytes": 1000, "blob-threshold": null });
  await collector.post("/admin/sinks/mongo/pause");
  const replies = await scribe(collector, logCall([["A", "x ".repeat(600)]]), logCall([["A", "refused"]]));
  assert.deepEqual(replies.map(resultOf), [0, 1]);
  for (const reply of [
    await collector.get("/1?v=A,sa"),
    await collector.post("/rest/1.0/event?name=A", '{"a":1} junk'),
  ])
    assert.deepEqual([reply.status, reply.headers.get("retry-after")], [503, "1"]);
  await collector.post("/admin/sinks/mongo/flush");
  assert.equal((await collector.stored("a")).length, 1);
  assert.deepEqual(await collector.quarantined(), []);
});

test("a broken call gets an exception, and a broken frame ends the connection", async (t) => {
  const collector = await start(t, { ...SCRIBE, "request-timeout": 1000 });
  const calls = [
    thriftCall("nope"),
    thriftCall("Log", "0f 0001 0c 7fffffff"),
    thriftCall("shutdown"),
    thriftCall("getStatus"),
    thriftCall("getCounter", bytes("0d0001 0b08", int32(1), counted("toString"), int32(1), "00")),
  ];
  const replies = await scribe(collector, ...calls);
  assert.deepEqual(
    replies.map((reply) => [reply[3], resultOf(reply)]),
    [
      [3, 1],
      [3, 7],
      [2, 2],
      [2, 0],
    ],
  );
  for (const start of ["7fffffff 00", "80010001", "00000010 80"]) {
    const socket = connect(collector.portOf("scribe"), "127.0.0.1").resume();
    socket.write(bytes(start));
    await once(socket, "close");
  }
  assert.equal((await collector.get("/health")).body.events.refused, 4);
});

test("with tokens, only the allowed addresses may use Scribe", async (t) => {
  const tokens = [{ token: "k", scopes: ["write"] }];
  const off = await start(t, { ...SCRIBE, tokens });
  assert.ok(!off.urls.some((url) => url.startsWith("scribe")));
  const guarded = await start(t, { ...SCRIBE, tokens, "allowed-addresses": ["192.0.2.0/24"] });
  assert.deepEqual(await scribe(guarded, logCall([["A", "a"]])), []);
});

test("an idle connection doesn't hold up a stop", async (t) => {
  const collector = await start(t, SCRIBE);
  const socket = connect(collector.portOf("scribe"), "127.0.0.1").on("error", () => {});
  socket.write(logCall([["A", "a"]]));
  await once(socket, "data");
  assert.equal(await collector.stop(), 0);
});
