import assert from "node:assert/strict";
import { test } from "node:test";
import { queryClient } from "cuboid/query";
import { eventually } from "../support/wait.js";
import { HOUR, iso, MINUTE, messagesUntil, startStack } from "./support/stack.js";

const { ask, collector, newEvaluator } = await startStack();
const send = (type, rows, headers) =>
  collector.put(
    rows.map(([ago, n, id]) => ({ type, time: iso(Date.now() - ago), id, data: { n } })),
    headers,
  );
const isReady = async (name) =>
  (await ask.ok("GET", "/1.0/types", { detail: 1 })).find(({ type }) => type === name).ready === 1;

test("each event comes once, however late, while its columns are built and patched", async (t) => {
  const socket = await ask.socket("event");
  t.after(() => socket.close());
  const until = async (last) => (await messagesUntil(socket, ({ data }) => data.n === last)).map(({ data }) => data.n);
  await send("late", [
    [3 * HOUR, 0],
    [20 * MINUTE, 1, "a"],
    [MINUTE, 2],
  ]);
  socket.json({ expression: "late(n).ge(n, 0)", start: "-1h", late: 1 });
  assert.deepEqual(await until(2), [1, 2]);
  await eventually(() => isReady("late"));
  await send(
    "late",
    [
      [30 * MINUTE, 3],
      [2 * HOUR, 100],
      [10 * MINUTE, -1],
      [0, 4],
    ],
    { "Idempotency-Key": "k" },
  );
  assert.deepEqual(await until(4), [3, 4]);
  await eventually(() => isReady("late"));
  await send("late", [
    [20 * MINUTE, 5, "a"],
    [-HOUR, 6],
  ]);
  assert.deepEqual(await until(6), [5, 6]);
  await eventually(() => isReady("late"));
  await send("late", [[0, 7]]);
  assert.deepEqual(await until(7), [7]);
});

test("from now on, old events come only if they arrive later, and a restart loses and repeats none", async () => {
  await send("resumed", [[HOUR, 0]]);
  const first = await newEvaluator({ "log-level": "debug" });
  const stream = queryClient(first.server.url).liveEvents("resumed(n)", { late: true });
  const take = async () => (await stream.next()).value.data.n;
  const waiting = take();
  await eventually(() => first.server.stdout.includes("arrivals resumed(n)"));
  await send("resumed", [[2 * HOUR, 1]]);
  assert.equal(await waiting, 1);
  await first.server.kill();
  await send("resumed", [[3 * HOUR, 2]]);
  await newEvaluator({ "evaluator-port": Number(new URL(first.server.url).port) });
  assert.equal(await take(), 2);
  await send("resumed", [[0, 3]]);
  assert.equal(await take(), 3);
  await stream.return();
});
