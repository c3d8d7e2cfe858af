// A large write begins while the one before it is still invalidating caches or waiting for the journal.
import assert from "node:assert/strict";
import { test } from "node:test";
import { upTo } from "../collector/sinks/archive/support.js";
import {
  acknowledgementOf,
  countOf,
  drained,
  event,
  healthOf,
  startAgain,
  storedData,
  useCollector,
} from "../support/collecting.js";
import { collectorBehindRelay } from "../support/relay.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
const SIZE = 3000;
const batch = (type, nth) => Array.from({ length: SIZE }, (_, n) => event(type, nth * SIZE + n));
const sorted = async (db, type) => (await storedData(db, type)).sort((a, b) => a - b);

/** Holds up the first batch's invalidation, and returns once the second batch is inserted all the same. */
async function overlap(t, config) {
  const { db, relay, collector } = await collectorBehindRelay(t, rig, config);
  const trapped = relay.trap((bytes) => bytes.includes("\x02update\0") && bytes.includes("first_columns"));
  const answers = [acknowledgementOf(collector, batch("first", 0))];
  const held = await trapped;
  answers.push(acknowledgementOf(collector, batch("second", 0)));
  // Sooner than a silent write is given up, or its type deferred.
  await eventually(async () => (await countOf(db, "second")) === SIZE, 4000);
  return { db, collector, held, answers };
}

test("the second is not passed or called stored before the first, and no third begins", async (t) => {
  const { db, collector, held, answers } = await overlap(t, { "acknowledge-timeout": "1s" });
  answers.push(acknowledgementOf(collector, batch("second", 1)));
  assert.deepEqual(await Promise.all(answers), ["spooled", "spooled", "spooled"]);
  assert.deepEqual([(await healthOf(collector)).sinks.mongo.written, await countOf(db, "second")], [0, SIZE]);
  held.resetAndDestroy();
  await drained(collector);
  assert.deepEqual([await sorted(db, "first"), await sorted(db, "second")], [upTo(SIZE), upTo(2 * SIZE)]);
  assert.equal((await healthOf(collector)).sinks.mongo.written, 3 * SIZE);
});

test("if the first fails for good, both are made again, and counted once", async (t) => {
  const { db, collector, held } = await overlap(t, { acknowledge: "spooled" });
  await rig.mongod.failPoint("failCommand", "alwaysOn", { failCommands: ["update"], errorCode: 8000 });
  t.after(() => rig.mongod.failPoint("failCommand", "off"));
  held.resetAndDestroy();
  await eventually(async () => (await healthOf(collector)).sinks.mongo.errors > 0);
  assert.equal((await healthOf(collector)).sinks.mongo.written, 0);
  await rig.mongod.failPoint("failCommand", "off");
  await drained(collector);
  assert.deepEqual([await sorted(db, "first"), await sorted(db, "second")], [upTo(SIZE), upTo(SIZE)]);
  assert.equal((await healthOf(collector)).sinks.mongo.written, 2 * SIZE);
});

test("after a kill, the first one's invalidation is still made", async (t) => {
  const { db, collector } = await overlap(t, { acknowledge: "spooled" });
  const [{ t: time }] = await db.collection("first_events").find().limit(1).toArray();
  const _id = { e: "result", l: 864e5, t: new Date(time - (time % 864e5)) };
  await db.collection("first_metrics").insertOne({ _id, i: false });
  await collector.kill();
  await drained(await startAgain(t, collector));
  assert.equal((await db.collection("first_metrics").findOne({ _id })).i, true);
  assert.deepEqual([await sorted(db, "first"), await sorted(db, "second")], [upTo(SIZE), upTo(SIZE)]);
});
