// npm run bench -- ingest [--events N] [--rounds N] [--only batches,replicas,shapes,single,large,latency,internals]
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { BSON, MongoClient, ObjectId } from "mongodb";
import { insertDocuments } from "#lib/mongo/internals/raw-insert.js";
import { Child } from "../../test/support/child.js";
import { startReplicaSet } from "../../test/support/replica-set.js";
import { putRequest, sendAll, sendMessages } from "../ingest/load.js";
import {
  BATCH,
  bareInsertMany,
  batchRequests,
  checkAndDrop,
  STORED,
  startMongod,
  throughCollector,
  throughDriver,
  withCollector,
} from "../ingest/rig.js";
import { webhookEvents } from "../ingest/webhooks.js";
import { alternate, figure, millisecondsOf, printTable, quantile, ratio, withSpread } from "../measure.js";
import { inBatches, requests } from "../workload.js";

const MIXED_TYPES = 500;
const text = (fallback) => ({ type: "string", default: fallback });
const options = parseArgs({
  options: {
    events: text("500000"),
    rounds: text("5"),
    only: text("batches,replicas,shapes,single,large,latency,internals"),
  },
}).values;
const events = [...requests(Number(options.events))];
const singles = events.filter((_, n) => n % 10 === 0).map(putRequest);
const mongod = await startMongod();

/** Prints each contender's rate as a ratio to the first one's. */
async function compare(title, contenders) {
  const rates = await alternate(
    Object.fromEntries(contenders.map(([name, run]) => [name, run])),
    Number(options.rounds),
  );
  const baseline = rates[contenders[0][0]].median;
  const rows = contenders.map(([name]) => [name, withSpread(rates[name]), ratio(rates[name].median / baseline)]);
  printTable(title, ["", "events/s", "ratio"], rows);
}

const overHttp =
  (wire, count, connections, config = {}, inspect = undefined) =>
  () =>
    withCollector(mongod, config, count, async ({ collector, db }) => {
      const { seconds } = await sendAll(collector.url, wire, {
        connections,
        reply: config.acknowledge ? undefined : STORED,
      });
      await inspect?.(db);
      return count / seconds;
    });

function batches() {
  const wire = batchRequests(events);
  const messages = events.map((event) => JSON.stringify(event));
  const count = events.length;
  const untilDrained = async (drained, start) => (1000 * count) / (await millisecondsOf(() => start().then(drained)));
  const overWebSocket = ({ collector, drained }) =>
    untilDrained(drained, () => sendMessages(collector.wsUrl, messages));
  const drain = async ({ collector, drained }) => {
    await collector.post("/admin/sinks/mongo/pause");
    await sendAll(collector.url, wire, { connections: 2 });
    return untilDrained(drained, () => collector.post("/admin/sinks/mongo/resume"));
  };
  return compare(`${figure(count)} events`, [
    ["the driver's bare `insertMany`", () => bareInsertMany(mongod, events)],
    ["HTTP, batches of 1,000, 4 connections", overHttp(wire, count, 4)],
    ["the same, 1 connection", overHttp(wire, count, 1)],
    ['4 connections, `"acknowledge": "spooled"`', overHttp(wire, count, 4, { acknowledge: "spooled" })],
    ["WebSocket, one event a message", () => withCollector(mongod, {}, count, overWebSocket)],
    ["draining a backlog", () => withCollector(mongod, {}, count, drain)],
  ]);
}

/** Three members on this machine. The driver waits for a journalled majority here, as Cuboid does. */
async function replicas() {
  const set = await startReplicaSet({ name: "bench", size: 3 });
  const client = new MongoClient(set.urlOf(""), { writeConcern: { w: "majority", journal: true } });
  let serial = 0;
  const server = { database: (name = `bench${++serial}`) => ({ db: client.db(name), url: set.urlOf(name) }) };
  const some = events.slice(0, events.length / 2.5);
  const wire = batchRequests(some);
  const cuboid = (connections) => () =>
    withCollector(server, {}, some.length, async ({ collector }) => {
      const { seconds } = await sendAll(collector.url, wire, { connections, reply: STORED });
      return some.length / seconds;
    });
  await compare(`${figure(some.length)} events, on a replica set of three`, [
    ["the driver's `insertMany`", () => bareInsertMany(server, some)],
    ["HTTP, batches of 1,000, 4 connections", cuboid(4)],
    ["the same, 1 connection", cuboid(1)],
  ]);
  await client.close();
  await set.stop();
}

/** Bodies other than the usual one. */
async function shapes() {
  const some = events.slice(0, events.length / 2.5);
  const withIds = some.map((event) => ({ id: randomUUID(), ...event }));
  const moved = withIds.map((event) => ({ ...event, time: new Date(Date.parse(event.time) + 1).toISOString() }));
  const changed = withIds.map((event) => ({ ...event, data: { ...event.data, status: 0 } }));
  const mixed = some.map((event, n) => ({ ...event, type: `t${n % MIXED_TYPES}` }));
  const sorted = some.map(({ type, time, data }) => ({
    data: Object.fromEntries(Object.entries(data).sort()),
    time,
    type,
  }));
  const insert = (collection, documents) => collection.insertMany(documents);
  const replace = (collection, documents) =>
    collection.bulkWrite(
      documents.map((replacement) => ({ replaceOne: { filter: { _id: replacement._id }, replacement } })),
    );
  const cuboid = (before, measured) => () => throughCollector(mongod, before, measured);
  const driver = (before, measured, write) => () => throughDriver(mongod, before, measured, write);
  await compare("The order of keys, 4 connections", [
    ["type, time, data", cuboid(some.slice(0, 1), some)],
    ["sorted", cuboid(some.slice(0, 1), sorted)],
  ]);
  await compare("New UUIDs as ids", [
    ["the driver's `insertMany`", driver(withIds.slice(0, 1), withIds.slice(1), insert)],
    ["Cuboid, 4 connections", cuboid(withIds.slice(0, 1), withIds.slice(1))],
  ]);
  const quarter = (all) => all.slice(0, all.length / 4);
  for (const [title, next] of [
    ["Replacing by id", changed],
    ["Replacing by id, at another time", moved],
  ]) {
    await compare(title, [
      ["the driver's `bulkWrite` of `replaceOne`", driver(quarter(withIds), quarter(next), replace)],
      ["Cuboid, 4 connections", cuboid(quarter(withIds), quarter(next))],
    ]);
  }
  await compare(`${MIXED_TYPES} types mixed in each batch`, [
    [
      "the driver, an `insertMany` for each type of a batch, all at once",
      driver(mixed.slice(0, BATCH), quarter(mixed), insert),
    ],
    ["Cuboid, 4 connections", cuboid(mixed.slice(0, BATCH), quarter(mixed))],
  ]);
}

async function bareExpress() {
  const { db, url } = mongod.database();
  await db.collection("request_events").createIndex({ t: 1 });
  const server = new Child(process.execPath, [
    fileURLToPath(new URL("../ingest/express-baseline.js", import.meta.url)),
    url,
  ]);
  const { seconds } = await sendAll(await server.printed((line) => line.trim()), singles, { connections: 64 });
  await server.kill();
  await checkAndDrop(db, singles.length);
  return singles.length / seconds;
}

function single() {
  return compare(`${figure(singles.length)} requests of one event, 64 connections`, [
    ["a bare Express route with `insertOne`", bareExpress],
    ["Cuboid", overHttp(singles, singles.length, 64)],
  ]);
}

async function large() {
  const webhooks = webhookEvents(events.length / 50);
  const bytes = {};
  const noteSize = (name) => async (db) => {
    const [{ storageStats }] = await db
      .collection("request_events")
      .aggregate([{ $collStats: { storageStats: {} } }])
      .toArray();
    bytes[name] = storageStats.size / webhooks.length;
  };
  await compare(`${figure(webhooks.length)} events with a large JSON value, batches of 100`, [
    [
      "the driver's bare `insertMany`",
      () => bareInsertMany(mongod, webhooks, { size: 100, inspect: noteSize("plain") }),
    ],
    ["HTTP, 4 connections", overHttp(batchRequests(webhooks, 100), webhooks.length, 4, {}, noteSize("packed"))],
  ]);
  const share = Math.round((100 * bytes.packed) / bytes.plain);
  console.log(`\nA document takes ${figure(bytes.packed)} bytes, against ${figure(bytes.plain)} plain: ${share}%.`);
}

async function latency() {
  const rows = [];
  for (const [name, wire, size, connections] of [
    ["batches of 1,000", batchRequests(events), BATCH, 4],
    ["one event a request", singles, 1, 64],
  ]) {
    for (const config of [{}, { acknowledge: "spooled" }]) {
      const count = wire.length * size;
      const rate = (await overHttp(wire, count, connections, config)()) / 2;
      const { latencies } = await withCollector(mongod, config, count, async ({ collector }) => {
        await sendAll(collector.url, Array(5000).fill(putRequest([])), { connections });
        return sendAll(collector.url, wire, { connections, perSecond: rate / size });
      });
      rows.push([
        name,
        config.acknowledge ?? "stored",
        figure(rate),
        ...[0.5, 0.99].map((share) => figure(quantile(latencies, share))),
      ]);
    }
  }
  printTable("Latency at half load", ["", "acknowledge", "events/s", "median, ms", "99th percentile, ms"], rows);
}

/** What the reach into the driver for inserts gains over its public API, for documents that are BSON already. */
function internals() {
  const documents = events.map(({ time, data }) => BSON.serialize({ _id: new ObjectId(), t: new Date(time), d: data }));
  const inserting = (insert) => async () => {
    const db = mongod.client.db(mongod.database().db.databaseName, { writeConcern: { w: 1, j: false } });
    const ms = await millisecondsOf(async () => {
      for (const batch of inBatches(documents, BATCH)) await insert(db, batch);
    });
    await checkAndDrop(db, documents.length);
    return (1000 * documents.length) / ms;
  };
  const parsed = (db, batch) =>
    db.collection("request_events").insertMany(batch.map((bytes) => BSON.deserialize(bytes)));
  return compare("Inserting spooled BSON", [
    ["parsed, for `insertMany`", inserting(parsed)],
    ["as bytes", inserting((db, batch) => insertDocuments(db, "request_events", [Buffer.concat(batch)]))],
  ]);
}

for (const part of options.only.split(","))
  await { batches, replicas, shapes, single, large, latency, internals }[part]();
await mongod.stop();
