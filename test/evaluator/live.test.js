import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { eventually } from "../support/wait.js";
import { DAY, iso, messagesUntil, operationsDuring, SECOND, startStack, T0 } from "./support/stack.js";

const { db, ask, put, collector } = await startStack();

test("a stream sends each event once, and each subscriber gets what it asked for", async () => {
  const now = Date.now();
  // All are stored before any stream opens, and most lie ahead, so the polls' edges fall among them.
  const events = Array.from({ length: 300 }, (_, id) => ({
    type: "tick",
    id,
    time: now - 500 + Math.floor(id / 3) * 30,
  }));
  await collector.put(events);
  const idsOf = async (request, count) => {
    const socket = await ask.socket("event");
    socket.json({ expression: "tick", delay: 0, ...request });
    const messages = await messagesUntil(socket, (_, received) => received === count);
    assert.ok(Date.now() >= Math.max(...messages.map(({ time }) => Date.parse(time))) + (request.delay ?? 0));
    socket.close();
    return messages.map(({ id }) => id).sort((a, b) => a - b);
  };
  const all = events.map(({ id }) => id);
  const streams = await Promise.all([
    idsOf({}, 300),
    idsOf({ delay: 700 }, 300),
    idsOf({ start: events[240].time }, 60),
  ]);
  assert.deepEqual(streams, [all, all, all.slice(240)]);
});

test("a stream waits for an event that is stored within its delay", async () => {
  const socket = await ask.socket("event");
  await put("late", [[0, {}, "old"]]);
  socket.json({ expression: "late", delay: "1h" });
  assert.equal((await socket.next()).id, "old");
  // Only an event that really was stored in time is promised, and a busy machine can miss a deadline.
  const id = await eventually(async () => {
    const time = Date.now() - 36e5 + 1500;
    await collector.put([{ type: "late", time, id: time }]);
    return Date.now() < time + 36e5 && time;
  });
  await messagesUntil(socket, (event) => event.id === id);
  socket.close();
});

test("a metric without a stop sends the past, and then each bucket as it closes", async () => {
  const start = Math.floor(Date.now() / SECOND) * SECOND - 2 * SECOND;
  await collector.put([0, 1, 2, 3, 4].map((n) => ({ type: "pulse", time: start + n * SECOND, data: { n } })));
  const socket = await ask.socket("metric");
  socket.json({ expression: "sum(pulse(n))", start, step: "1s", delay: 100, id: "live" });
  for (let n = 0; n < 5; n++) {
    assert.deepEqual(await socket.next(), { time: iso(start + n * SECOND), value: n, id: "live" });
    assert.ok(Date.now() >= start + (n + 1) * SECOND + 100);
  }
  socket.close();
});

test("the evaluator reads no further ahead than a slow reader, which still gets everything", async () => {
  const count = 600;
  const noise = randomBytes(75_000).toString("base64");
  await db.collection("bulky_events").createIndex({ t: 1 });
  await db
    .collection("bulky_events")
    .insertMany(Array.from({ length: count }, (_, n) => ({ t: new Date(T0 + n), d: { n, noise } })));
  const socket = await ask.socket("event");
  const fetched = { op: "query", ns: /bulky_events/, "command.filter._id": { $exists: true } };
  const operations = await operationsDuring(db, async () => {
    socket.pause();
    socket.json({ expression: "bulky(*)", stop: T0 + DAY });
    await eventually(() => db.collection("system.profile").findOne(fetched));
    // A reader that doesn't hold back gets all of it in the meantime.
    assert.equal((await ask.events("bulky(n)")).length, count);
  });
  const asked = operations.reduce((sum, { command }) => sum + (command.filter?._id?.$in?.length ?? 0), 0);
  assert.ok(asked - count < count / 2, `${asked - count} events were read ahead`);
  socket.resume();
  assert.equal((await messagesUntil(socket, (event) => event === null)).length, count + 1);
  socket.close();
});
