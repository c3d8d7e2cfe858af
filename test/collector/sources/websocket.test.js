import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { countOf, event, healthOf, storedData, useCollector } from "../../support/collecting.js";
import { openSocket } from "../../support/sockets.js";
import { eventually } from "../../support/wait.js";

const rig = useCollector();
const open = (query = "", { wsUrl } = rig.collector, options = {}) =>
  openSocket(`${wsUrl}/1.0/event/put${query}`, options);

test("success is silent, an error is a message, and the socket stays open", async () => {
  const socket = await open();
  socket.json(event("ws", 1));
  socket.send("{broken");
  socket.json([event("ws", "in a bad message"), { type: "Bad" }]);
  socket.json([event("ws", 2), event("ws", 3)]);
  assert.match((await socket.next()).error, /^SyntaxError/);
  assert.match((await socket.next()).error, /^invalid type: event 2/);
  await eventually(async () => (await countOf(rig.db, "ws")) === 3);
  assert.deepEqual(await storedData(rig.db, "ws"), [1, 2, 3]);
  socket.close();
});

test("messages are stored in few batches, also those sent just before a close", async () => {
  const before = (await healthOf(rig.collector)).sinks.mongo.flushes;
  const socket = await open();
  for (let n = 0; n < 5000; n++) socket.json(event("many", n));
  socket.close();
  await eventually(async () => (await countOf(rig.db, "many")) === 5000);
  assert.ok((await healthOf(rig.collector)).sinks.mongo.flushes - before < 1000);
});

test("acknowledgements come in order, and a message sent again is stored once", async () => {
  const socket = await open("?ack=true");
  const batch = { key: "a", events: [event("acked", 1), event("acked", 2)] };
  for (const message of [batch, { key: "b", events: [{ type: "acked" }] }, batch, event("acked", 3)])
    socket.json(message);
  assert.deepEqual(await socket.next(), { key: "a", acknowledged: "stored" });
  const { key, status, index } = await socket.next();
  assert.deepEqual([key, status, index], ["b", 400, 0]);
  assert.deepEqual(await socket.next(), { key: "a", acknowledged: "stored" });
  assert.match((await socket.next()).error, /^invalid message/);
  assert.deepEqual(await storedData(rig.db, "acked"), [1, 2]);
  socket.close();
});

test("a full spool holds a fast sender back, and nothing is lost", async (t) => {
  const { db, collector } = await rig.own(t, { "spool-max-bytes": "1MiB", "blob-threshold": null });
  await collector.post("/admin/sinks/mongo/pause");
  const socket = await open("", collector);
  for (let n = 0; n < 600; n++) socket.json(event("held", "x".repeat(100_000)));
  await eventually(async () => (await healthOf(collector)).status === "unavailable");
  assert.ok(socket.bufferedAmount > 20e6, "most of it still waits at the sender");
  await collector.post("/admin/sinks/mongo/resume");
  await eventually(async () => (await countOf(db, "held")) === 600);
  socket.close();
});

test("a peer that answers no ping is cut off, and one that does is not", async (t) => {
  const { collector } = await rig.own(t, { "idle-timeout": "1500ms" });
  const alive = await open("", collector);
  const dead = await open("", collector, { autoPong: false });
  await once(dead, "close");
  alive.send("?");
  assert.match((await alive.next()).error, /^SyntaxError/);
});

test("an unknown path is refused", async () => {
  await assert.rejects(openSocket(`${rig.collector.wsUrl}/1.0/event/pot`), /404/);
});
