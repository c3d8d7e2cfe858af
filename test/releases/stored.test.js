import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { emitter } from "cuboid/emitter";
import { BSON } from "mongodb";
import { parseJson } from "#lib/json/json.js";
import { insertDocuments } from "#lib/mongo/internals/raw-insert.js";
import { archived } from "../collector/sinks/archive/support.js";
import { countOf, drained, event, storedData, storedEvents, useCollector } from "../support/collecting.js";
import { scratchFolder } from "../support/scratch.js";
import { cuboid, startBoth } from "../support/servers.js";
import { RELEASES } from "./releases.js";
import { DAY, sampleEvents } from "./samples.js";

const rig = useCollector(null);
const SAMPLES = sampleEvents("sample")
  .trim()
  .split("\n")
  .map((line) => parseJson(line));

async function assertHoldsSamples(db, type) {
  const essence = ({ time, id, data }) => [Number(new Date(time)), id, data];
  assert.deepEqual((await storedEvents(db, type)).map(essence), SAMPLES.map(essence), type);
}

function copyOf(path) {
  const copy = scratchFolder();
  cpSync(path, copy, { recursive: true });
  return copy;
}

async function restore({ databaseName }, file) {
  const db = rig.mongod.client.db(databaseName, { writeConcern: { w: 1, j: true } });
  for (const { name, options, indexes, documents } of BSON.EJSON.parse(readFileSync(file, "utf8"))) {
    await db.createCollection(name, options);
    // A receipt would expire, as it is older than a week.
    for (const { key, v, expireAfterSeconds, ...rest } of indexes)
      if (expireAfterSeconds === undefined) await db.collection(name).createIndex(key, rest);
    const bytes = documents.map((text) => Buffer.from(text, "base64"));
    if (bytes.length) assert.deepEqual(await insertDocuments(db, name, bytes), []);
  }
}

for (const { commit, folder } of RELEASES) {
  describe(`what ${commit} wrote`, () => {
    test("its documents give the answers that they gave, and its caches are never stale", async (t) => {
      const { db, url } = rig.mongod.database();
      await restore(db, join(folder, "database.json"));
      const server = await startBoth({ "mongo-url": url });
      t.after(() => server.kill());
      const get = (path) => server.get(`${path.includes("schemas") ? "" : server.evaluatorUrl}${path}`);
      for (const [path, text] of Object.entries(JSON.parse(readFileSync(join(folder, "answers.json")))))
        assert.deepEqual(parseJson((await get(path)).text), parseJson(text), path);
      const [order, keyed] = [(await get("/1.0/admin/types/order")).body, (await get("/1.0/admin/types/keyed")).body];
      assert.deepEqual([order.cacheLimit, keyed.retention], [2 ** 20, 50 * 366 * 864e5]);
      assert.match(JSON.stringify(order.indexes), /city/);

      await server.put(sampleEvents("keyed"), { "idempotency-key": "k" });
      await assertHoldsSamples(db, "keyed");
      await server.put([event("order", { total: 100 }), event("order", { total: 1000 }, { id: "a" })]);
      const { body } = await get(`/1.0/metric?expression=sum(order(total))&step=1h&${DAY}`);
      assert.deepEqual(
        body.slice(0, 10).map(({ value }) => value),
        [42.5, 0, 1, 0, 2, 0, 0, 0, 0, 1100],
      );
    });

    test("its data-dir's backlog, staged archive and quarantine are delivered", async (t) => {
      const archive = scratchFolder();
      const config = { "data-dir": copyOf(join(folder, "data-dir")), "event-output-directory": archive };
      const { db, collector } = await rig.own(t, config);
      await drained(collector);
      assert.equal(await countOf(db, "refused"), 0);
      assert.equal((await collector.post("/admin/quarantine/all/retry")).status, 200);
      await drained(collector);
      for (const type of ["backlog", "keyed", "refused"]) await assertHoldsSamples(db, type);
      await collector.post("/admin/sinks/archive/flush");
      assert.equal(archived(archive).length, 3 * SAMPLES.length);
    });

    test("its emitter's queue is sent", async (t) => {
      const { db, collector } = await rig.own(t);
      await emitter(collector.url, { spool: copyOf(join(folder, "queue")) }).close();
      const texts = (await storedData(db, "queued")).map((data) => JSON.stringify(data));
      assert.deepEqual(texts.sort(), ['"two"', "1", '{"three":[3]}']);
    });

    test("its archive is imported", async (t) => {
      const { db, collector } = await rig.own(t);
      const { code, stderr } = await cuboid(["import", join(folder, "archive"), "--url", collector.url]);
      assert.equal(code, 0, stderr);
      for (const type of ["order", "keyed"]) await assertHoldsSamples(db, type);
    });
  });
}
