// Each of these waits for a deadline of the product's, so they wait together.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { countOf, drained, event, healthOf } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { startReplicaSet } from "../support/replica-set.js";
import { startBoth } from "../support/servers.js";
import { eventually } from "../support/wait.js";

async function serve(t, url, config) {
  const server = await startBoth({ "mongo-url": url, ...config });
  t.after(() => server.kill());
  return server;
}

async function withoutSecondary(t, options) {
  const set = await startReplicaSet({ name: "set", size: 3, ...options });
  t.after(set.stop);
  const primary = await set.primary();
  const secondary = set.members.find((member) => member !== primary);
  const db = primary.client.db("test");
  await db.createCollection("stuck_events");
  await secondary.kill();
  return { url: set.urlOf("test"), db, secondary };
}

/** The statuses of requests that need MongoDB. One that takes more than 45 s fails the test. */
function statusesOf(server, requests) {
  const ask = async ([method, path, body]) => {
    const url = `${/schemas|sinks/.test(path) ? server.url : server.evaluatorUrl}${path}`;
    return (await fetch(url, { method, body: JSON.stringify(body), signal: AbortSignal.timeout(45_000) })).status;
  };
  return Promise.all(requests.map(ask));
}
const WRITES = [
  ["PUT", "/1.0/schemas/other", { fields: [] }],
  ["PUT", "/1.0/boards/b", { version: 1, name: "B", charts: [] }],
  ["PUT", "/1.0/admin/types/stuck/retention?keep=9999d"],
  ["POST", "/admin/sinks/mongo/flush"],
];
const READS = ["types", "event?expression=stuck", "metric?expression=sum(stuck)&step=1h&start=-1d", "boards"].map(
  (path) => ["GET", `/1.0/${path}`],
);

describe("stalls", { concurrency: true }, () => {
  test("with one member of three down, new types and packed events are stored", async (t) => {
    const { url, db } = await withoutSecondary(t);
    const server = await serve(t, url);
    await server.put(event("first", 1));
    await server.put(event("first", { text: "long ".repeat(1000) }));
    await server.put([event("second", 1), event("first", 2, { id: 1 })]);
    assert.equal(await countOf(db, "first"), 3);
    assert.equal((await healthOf(server)).status, "ok");
  });

  test("without a majority that holds data, health says so and every write is answered", async (t) => {
    const { url, db, secondary } = await withoutSecondary(t, { arbiter: true });
    const server = await serve(t, url, { acknowledge: "spooled" });
    await server.post("/1.0/event", event("stuck", 1));
    assert.deepEqual(await statusesOf(server, WRITES), [503, 503, 503, 503]);
    assert.equal((await healthOf(server)).sinks.mongo.state, "failing");
    await secondary.start();
    await drained(server);
    assert.equal(await countOf(db, "stuck"), 1);
  });

  for (const [command, collection] of [
    ["insert", "slow_events"],
    ["update", "cuboid_receipts"],
  ])
    test(`a slow ${command} in ${collection} is left to finish`, async (t) => {
      const mongod = await Mongod.start();
      t.after(() => mongod.stop());
      const { url, db } = mongod.database();
      const server = await serve(t, url, { acknowledge: "spooled" });
      const slowly = {
        failCommands: [command],
        namespace: `${db.databaseName}.${collection}`,
        blockConnection: true,
        blockTimeMS: 16_000,
      };
      await mongod.failPoint("failCommand", "alwaysOn", slowly);
      await server.post("/1.0/event", event("slow", 1, { id: 1 }), { "idempotency-key": "k" });
      await drained(server);
      assert.equal((await healthOf(server)).sinks.mongo.errors, 0);
    });

  test("a deferred type's slow write is not repeated while it runs", async (t) => {
    const mongod = await Mongod.start();
    t.after(() => mongod.stop());
    const { url, db } = mongod.database();
    const server = await serve(t, url, { acknowledge: "spooled" });
    const slowly = {
      failCommands: ["insert"],
      namespace: `${db.databaseName}.slow_events`,
      blockConnection: true,
      blockTimeMS: 12_000,
    };
    await mongod.failPoint("failCommand", { times: 1 }, slowly);
    await server.post("/1.0/event", [event("slow", 1), event("quick", 1)]);
    await eventually(async () => /the type slow/.test((await healthOf(server)).sinks.mongo.error));
    await server.post("/1.0/event", event("quick", 2));
    await eventually(async () => (await countOf(db, "quick")) === 2);
    assert.equal(await countOf(db, "slow"), 0);
    await drained(server);
    assert.equal(await countOf(db, "slow"), 1);
  });

  test("a server that answers pings and nothing else is not ok, and every route is answered", async (t) => {
    const mongod = await Mongod.start();
    t.after(() => mongod.stop());
    const server = await serve(t, mongod.database().url, { acknowledge: "spooled" });
    await server.post("/1.0/event", event("stuck", 1));
    await drained(server);
    const failCommands = "insert update delete find findAndModify aggregate listCollections bulkWrite".split(" ");
    await mongod.failPoint("failCommand", "alwaysOn", { failCommands, blockConnection: true, blockTimeMS: 300_000 });
    await server.post("/1.0/event", event("stuck", 2));
    const [statuses] = await Promise.all([
      statusesOf(server, [...WRITES, ...READS]),
      eventually(async () => (await healthOf(server)).status === "degraded", 35_000),
    ]);
    for (const status of statuses) assert.ok(status === 503 || status === 504, String(statuses));
  });
});
