import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import { encodeFrame, StompParser } from "#lib/collector/sinks/feed/stomp.js";
import { cuboid } from "../../../support/servers.js";
import { eventually } from "../../../support/wait.js";
import { useCollectors } from "../../ning/support.js";
import { numbered, upTo } from "../archive/support.js";

const bench = useCollectors();

/** Stands in for a broker, to misbehave on cue. `answer` may replace the reply to a frame, with "" for none. */
async function start(t, config) {
  const broker = { frames: [], confirmed: [], answer: () => undefined, beats: 0 };
  const server = createServer((socket) => {
    const parser = new StompParser(2 ** 20);
    socket.on("error", () => {});
    socket.on("data", (chunk) => {
      if (chunk.every((byte) => byte === 10)) broker.beats++;
      for (const frame of parser.push(chunk)) {
        if (socket.destroyed) return;
        broker.frames.push(frame);
        const reply = broker.answer(frame, socket);
        if (reply !== undefined) socket.write(reply);
        else if (frame.command === "CONNECT") socket.write(encodeFrame("CONNECTED", { version: "1.2" }));
        else socket.write(encodeFrame("RECEIPT", { "receipt-id": frame.headers.get("receipt") }));
        if (reply === undefined && frame.command === "SEND") broker.confirmed.push(frame);
      }
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `stomp://ada:hush%3A1@127.0.0.1:${server.address().port}`;
  const collector = await bench.start(t, { "feed-url": url, "feed-topics": ["tick"], ...config });
  t.after(() => server.close());
  broker.numbers = () => broker.confirmed.map(({ body }) => Number(body));
  collector.report = async () => (await collector.get("/health")).body.sinks.feed;
  collector.drained = () => eventually(async () => (await collector.report()).backlogBytes === 0);
  collector.realtime = async () => (await collector.get("/1.0/healthcheck")).body.items[1];
  return { broker, collector };
}

test("chosen events go out under their own name, in Ning's shape", async (t) => {
  const { broker, collector } = await start(t, { "feed-topics": ["Visit", "a_b_"], "feed-queues": ["Visit"] });
  const fields = [
    { name: "at", position: 1, type: "DATE" },
    { name: "ip", position: 2, type: "IP" },
  ];
  await collector.request("PUT", "/1.0/schemas/visit", { fields });
  await collector.get("/1?v=Visit,xdate,xip,89007199254740993&date=2009-01-02", { "X-Forwarded-For": "192.168.1.1" });
  await collector.get("/1?v=visit,snot+chosen");
  await collector.post("/rest/1.0/event", { eventName: "a,b\n", payload: { s: "\0" } });
  await collector.drained();

  const visit = '{"at":"1230854400000","ip":"-1062731519","f3":9007199254740993}';
  assert.deepEqual(
    broker.confirmed.map(({ headers, body }) => [headers.get("destination"), String(body)]),
    [
      ["/topic/Visit", visit],
      ["/queue/Visit", visit],
      ["/topic/a_b_", '{"s":"\\u0000"}'],
    ],
  );
  const [connect, { headers }] = broker.frames;
  assert.deepEqual([connect.headers.get("login"), connect.headers.get("passcode")], ["ada", "hush:1"]);
  assert.deepEqual([...headers.keys()].sort(), ["destination", "expires", "persistent", "receipt"]);
  assert.match((await collector.get("/metrics")).text, /cuboid_feed_sent_total{type="visit"} 2/);
  assert.equal(
    (await collector.realtime()).message,
    "enabled: true, running: true, types: [visit, a_b_], queue sizes: {visit: 0, a_b_: 0}, enqueued: 3, sent: 3, dropped: 0, errored: 0, ignored: 1",
  );
  assert.equal(await collector.stop(), 0);
  assert.equal(broker.frames.at(-1).command, "DISCONNECT");
});

test("what has no receipt when a connection breaks is sent again", async (t) => {
  const { broker, collector } = await start(t);
  let breaks = 2;
  broker.answer = ({ body }, socket) => (String(body) === "1500" && breaks-- > 0 ? socket.destroy() && "" : undefined);
  await collector.put(numbered(0, 3000));
  await collector.drained();
  assert.deepEqual([...new Set(broker.numbers())], upTo(3000));
  assert.equal(broker.numbers().filter((number) => number === 0).length, 1);
  assert.deepEqual((await collector.report()).types.tick, { enqueued: 3000, sent: 3000, dropped: 0 });
});

test("a message that the broker keeps refusing is dropped, and blocks no other", async (t) => {
  const { broker, collector } = await start(t);
  const error = ({ headers }) => encodeFrame("ERROR", { "receipt-id": headers.get("receipt"), message: "no, hush:1" });
  broker.answer = (frame) => (String(frame.body) === "1" ? error(frame) : undefined);
  await collector.put(numbered(0, 3));
  await collector.drained();
  assert.deepEqual((await collector.report()).types.tick, { enqueued: 3, sent: 2, dropped: 1 });
  await eventually(() => /dropped a message to \/topic\/tick.*ERROR: no/.test(collector.stdout));
  assert.doesNotMatch(collector.stdout, /hush/);
});

test("a destination that takes nothing is left alone, so that the others go on", async (t) => {
  const { broker, collector } = await start(t, { "feed-topics": ["tick", "secret"] });
  broker.answer = ({ headers }) =>
    headers.get("destination") === "/topic/secret"
      ? encodeFrame("ERROR", { "receipt-id": headers.get("receipt") })
      : undefined;
  await collector.put([...numbered(0, 500).map((event) => ({ ...event, type: "secret" })), ...numbered(0, 5)]);
  await collector.drained();
  assert.deepEqual((await collector.report()).types, {
    tick: { enqueued: 5, sent: 5, dropped: 0 },
    secret: { enqueued: 500, sent: 0, dropped: 500 },
  });
});

for (const trouble of ["frozen", "refusing logins", "paused"]) {
  test(`a feed that is ${trouble} skips ahead and counts, and never fills the spool`, async (t) => {
    const { broker, collector } = await start(t, { "spool-max-bytes": 100_000, "feed-heartbeat": "1h" });
    if (trouble === "paused") await cuboid(["sink", "pause", "feed", "--url", collector.url]);
    const sockets = new Set();
    broker.answer = (_frame, socket) => {
      sockets.add(socket);
      return trouble === "frozen" ? "" : encodeFrame("ERROR", { message: "bad login" });
    };
    for (let sent = 0; sent < 10_000; sent += 100) await collector.put(numbered(sent, 100));
    await eventually(async () => (await collector.report()).types.tick.enqueued === 10_000);
    assert.match((await collector.realtime()).message, /queue sizes: {tick: [1-9]\d*}.* dropped: [1-9]/);

    broker.answer = () => undefined;
    for (const socket of sockets) socket.destroy();
    await collector.post("/admin/sinks/feed/resume");
    await collector.drained();
    const { sent, dropped } = (await collector.report()).types.tick;
    assert.deepEqual([...new Set(broker.numbers())], upTo(10_000).slice(dropped));
    assert.ok(sent > 0 && sent + dropped === 10_000);
  });
}

test("heartbeats are sent, and a broker whose own stop is given up", async (t) => {
  const { broker, collector } = await start(t, { "feed-heartbeat": 200 });
  broker.answer = ({ command }, socket) =>
    command === "CONNECT" ? encodeFrame("CONNECTED", { "heart-beat": "200,200" }) : socket.destroy() && "";
  await collector.put(numbered(0, 1));
  await eventually(() => broker.frames.some(({ command }) => command === "SEND"));
  broker.answer = ({ command }) =>
    command === "CONNECT" ? encodeFrame("CONNECTED", { "heart-beat": "200,200" }) : undefined;
  await eventually(async () => broker.beats > 0 && /heartbeats have stopped/.test((await collector.report()).error));
});

test("a feed with nothing chosen, or a URL of another kind, stops the start", async () => {
  const run = (...args) => cuboid(["collector", "--mongo-url", bench.mongod.database().url, "--feed-url", ...args]);
  assert.match((await run("stomp://127.0.0.1:1")).stderr, /needs feed-topics or feed-queues/);
  const { stderr } = await run("tcp://ada:hush@127.0.0.1:1");
  assert.match(stderr, /must be a URL such as stomp:/);
  assert.doesNotMatch(stderr, /hush/);
});
