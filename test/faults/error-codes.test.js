import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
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
import { eventually } from "../support/wait.js";
import { TRANSIENT_CODES } from "./faults.js";

const rig = useCollector(null);

test("no code but a document's own fault sends an event to quarantine", async (t) => {
  const { db, collector } = await rig.own(t, { acknowledge: "spooled" });
  for (const errorCode of TRANSIENT_CODES) {
    await rig.mongod.failPoint("failCommand", { times: 5 }, { failCommands: ["insert", "update"], errorCode });
    await collector.post("/1.0/event", [event("good", errorCode), event("good", errorCode, { id: 1 })]);
    await drained(collector);
  }
  assert.deepEqual(await storedData(db, "good"), [TRANSIENT_CODES.at(-1), ...TRANSIENT_CODES]);
  assert.equal((await healthOf(collector)).quarantine.events, 0);
});

test("a type that MongoDB refuses for good holds up no other, and its events are kept", async (t) => {
  const { db, collector } = await rig.own(t);
  const namespace = `${db.databaseName}.refused_events`;
  await rig.mongod.failPoint("failCommand", "alwaysOn", { failCommands: ["insert"], errorCode: 8000, namespace });
  t.after(() => rig.mongod.failPoint("failCommand", "off"));
  for (let n = 0; n < 8; n++) {
    const mixed = [event("refused", { n, text: randomBytes(2 ** 19).toString("base64") }), event("fine", n)];
    assert.equal(await acknowledgementOf(collector, mixed), "spooled");
    await collector.put(event("fine", n));
  }
  assert.equal(await countOf(db, "fine"), 16);
  const { status, problems, quarantine } = await healthOf(collector);
  assert.deepEqual([status, quarantine.events], ["degraded", 0]);
  assert.match(problems[0], /the type refused/);
  assert.equal((await collector.post("/admin/sinks/mongo/flush")).status, 503);

  await collector.kill();
  const heir = await startAgain(t, collector);
  await rig.mongod.failPoint("failCommand", "off");
  await drained(heir);
  assert.deepEqual(
    (await storedData(db, "refused")).map(({ n }) => n),
    [0, 1, 2, 3, 4, 5, 6, 7],
  );
  await heir.put(event("refused", "again"));
  assert.equal((await healthOf(heir)).status, "ok");
  await eventually(() => readdirSync(join(heir.config["data-dir"], "deferred")).length === 0);
});

test("a batch of which only one half fails is stored whole, and once", async (t) => {
  const { db, collector } = await rig.own(t, { acknowledge: "spooled" });
  const numbers = Array.from({ length: 5000 }, (_, n) => n);
  await rig.mongod.failPoint("failCommand", { skip: 1 }, { failCommands: ["insert"], errorCode: 8000 });
  await collector.post(
    "/1.0/event",
    numbers.map((n) => event("halved", n)),
  );
  await eventually(async () => (await healthOf(collector)).status === "degraded");
  const stored = await countOf(db, "halved");
  assert.ok(stored > 2000 && stored < 3000, `${stored} are stored`);
  await rig.mongod.failPoint("failCommand", "off");
  await drained(collector);
  assert.deepEqual(
    (await storedData(db, "halved")).sort((a, b) => a - b),
    numbers,
  );
  assert.equal((await healthOf(collector)).quarantine.events, 0);
});
