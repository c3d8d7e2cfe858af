import assert from "node:assert/strict";
import { test } from "node:test";
import { acknowledgementOf, drained, event, healthOf, useCollector } from "../support/collecting.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
const askStored = (collector, type) => collector.post("/1.0/event/stored", { type, ids: ["0".repeat(24)] });

test("a sender and those who ask what is stored all get an answer, though they wait for one batch", {
  timeout: 30_000,
}, async (t) => {
  const { collector } = await rig.own(t);
  await collector.put(event("slow", 0));
  const slowInsert = { failCommands: ["insert"], blockConnection: true, blockTimeMS: 1500 };
  await rig.mongod.failPoint("failCommand", { times: 1 }, slowInsert);
  const sending = acknowledgementOf(collector, event("slow", 1));
  await eventually(async () => (await healthOf(collector)).events.accepted === 2);
  const answers = await Promise.all([askStored(collector, "slow"), askStored(collector, "slow")]);
  assert.deepEqual([await sending, ...answers.map(({ status }) => status)], ["stored", 200, 200]);
});

test("events that wait apart for MongoDB are not reported as never sent", async (t) => {
  const { db, collector } = await rig.own(t);
  const namespace = `${db.databaseName}.refused_events`;
  await rig.mongod.failPoint("failCommand", "alwaysOn", { failCommands: ["insert"], errorCode: 8000, namespace });
  t.after(() => rig.mongod.failPoint("failCommand", "off"));
  assert.equal(await acknowledgementOf(collector, event("refused", 1)), "spooled");
  await collector.put(event("fine", 1));
  assert.equal((await askStored(collector, "refused")).status, 503);
  assert.equal((await askStored(collector, "fine")).status, 200);

  await rig.mongod.failPoint("failCommand", "off");
  await drained(collector);
  assert.equal((await askStored(collector, "refused")).status, 200);
});
