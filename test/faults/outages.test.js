import assert from "node:assert/strict";
import { readdirSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { countOf, drained, event, healthOf, startAgain, storedData, useCollector } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { scratchFolder } from "../support/scratch.js";
import { Server, startCollector } from "../support/servers.js";
import { eventually } from "../support/wait.js";
import { FRAGILE_DISK } from "./deployment.js";

const rig = useCollector(null);
const range = (length) => Array.from({ length }, (_, n) => n);

async function putSpooled(collector, events) {
  const { status, headers } = await collector.post("/1.0/event", events);
  assert.deepEqual([status, headers.get("cuboid-acknowledged")], [200, "spooled"]);
}

test("a collector starts before MongoDB, says so once, and drains in order when it comes", async (t) => {
  const mongod = await Mongod.prepare();
  const { db, url } = mongod.database();
  const collector = await startCollector({ "mongo-url": url });
  t.after(() => Promise.all([collector.kill(), mongod.stop()]));
  for (const n of range(50)) await putSpooled(collector, event("early", n));
  const { status, body } = await collector.get("/health");
  assert.deepEqual([status, body.status, body.sinks.mongo.state], [200, "degraded", "failing"]);
  assert.ok(body.spool.backlogBytes > 0 && body.spool.backlogAgeSeconds > 0);

  await mongod.start();
  await drained(collector);
  await collector.put(event("early", 50));
  assert.deepEqual(
    await db
      .collection("early_events")
      .find()
      .map(({ d }) => d)
      .toArray(),
    range(51),
  );
  assert.equal(collector.lines.filter(({ level }) => level === "warn").length, 1);
});

test("a frozen MongoDB delays neither the answers nor a stop", async (t) => {
  const { db, collector } = await rig.own(t, { "acknowledge-timeout": "3s" });
  await collector.post("/1.0/event", event("frozen", 0));
  await drained(collector);
  rig.mongod.freeze();
  try {
    for (const n of range(20)) await putSpooled(collector, event("frozen", n + 1));
    assert.match((await healthOf(collector)).sinks.mongo.error, /stopped answering/);
    assert.equal(await collector.stop(), 0);
  } finally {
    rig.mongod.thaw();
  }
  await drained(await startAgain(t, collector));
  assert.deepEqual(
    (await storedData(db, "frozen")).sort((a, b) => a - b),
    range(21),
  );
});

test("while MongoDB is down, no flush is answered 200", async (t) => {
  const { url } = (await Mongod.prepare()).database();
  const { collector } = await rig.own(t, { "mongo-url": `${url}?serverSelectionTimeoutMS=200` });
  await putSpooled(collector, event("waiting", 1));
  const replies = await Promise.all(range(4).map(() => collector.post("/admin/sinks/mongo/flush")));
  assert.deepEqual(
    replies.map(({ status }) => status),
    [503, 503, 503, 503],
  );
});

test('"acknowledge": "spooled" does not wait, and the events follow', async (t) => {
  const { db, collector } = await rig.own(t, { acknowledge: "spooled" });
  await putSpooled(collector, event("burst", 1));
  await eventually(() => countOf(db, "burst"));
});

test("a full spool answers 503, stores nothing of that request, and recovers", async (t) => {
  const { db, collector } = await rig.own(t, { "spool-max-bytes": 10_000 });
  await collector.post("/admin/sinks/mongo/pause");
  const batch = Array(100).fill(event("full", "x".repeat(20)));
  await putSpooled(collector, batch);
  const { status, headers, body } = await collector.post("/1.0/event", batch);
  assert.deepEqual([status, headers.get("retry-after")], [503, "1"]);
  assert.match(body.error, /spool is full/);
  assert.equal((await collector.get("/health")).status, 503);
  assert.equal((await collector.get("/1.0/healthcheck")).status, 500);
  await collector.post("/admin/sinks/mongo/resume");
  await drained(collector);
  assert.equal((await collector.get("/health")).status, 200);
  await collector.put(batch);
  assert.equal(await countOf(db, "full"), 200);
});

for (const kind of ["full", "fsync"]) {
  test(`a disk fault (${kind}) is never acknowledged or stored, and ends unaided`, async (t) => {
    const fault = join(scratchFolder(), "fault");
    const { db, collector } = await rig.own(t, {}, { nodeArgs: FRAGILE_DISK, env: { DISK_FAULT: fault } });
    await collector.put(event("disk", "before"));
    writeFileSync(fault, kind);
    assert.equal((await collector.post("/1.0/event", event("disk", "during"))).status, 503);
    assert.equal((await collector.get("/health")).status, 503);
    rmSync(fault);
    await eventually(async () => (await collector.get("/health")).status === 200);
    await collector.put(event("disk", "after"));
    await collector.kill();
    rmSync(join(collector.config["data-dir"], "spool", "mongo.cursor"));
    await drained(await startAgain(t, collector));
    assert.deepEqual(await storedData(db, "disk"), ["before", "after"]);
  });
}

test("a second collector on a spool is refused; after a kill and a torn write, the next takes over", async (t) => {
  const { db, collector } = await rig.own(t);
  const rival = new Server("collector", collector.config);
  assert.equal(await rival.exited, 1);
  assert.match(rival.stderr, /^cuboid: the spool in .* is in use[^\n]*\n$/);

  await collector.post("/admin/sinks/mongo/pause");
  for (const data of ["whole", "torn"]) await putSpooled(collector, event("heir", data));
  await collector.kill();
  const folder = join(collector.config["data-dir"], "spool");
  const log = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith(".log")),
  );
  truncateSync(log, statSync(log).size - 3);
  const heir = await startAgain(t, collector);
  await drained(heir);
  assert.deepEqual(await storedData(db, "heir"), ["whole"]);
  assert.match(heir.stdout, /cut a torn record/);
});
