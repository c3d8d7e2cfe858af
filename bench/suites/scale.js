// npm run bench -- scale [--events N] [--only WORD]: the collector's time and memory as the job grows.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { startCollector } from "../../test/support/servers.js";
import { sendAll } from "../ingest/load.js";
import { BATCH, batchRequests, fillCaches, peakMebibytes, startMongod, untilStored } from "../ingest/rig.js";
import { figure, millisecondsOf, printTable } from "../measure.js";
import { requests } from "../workload.js";

const text = (fallback) => ({ type: "string", default: fallback });
const options = parseArgs({ options: { events: text("500000"), only: text("") } }).values;
const usual = Number(options.events);
const TYPES = 500;
const rows = [];

/** `load` resolves to the events that it sent and the seconds that count. */
async function measure(name, config, load) {
  if (!name.includes(options.only)) return;
  // A mongod of its own, since one that has held thousands of collections stays slow for a while.
  const mongod = await startMongod();
  const { db, url } = mongod.database();
  const collector = await startCollector({ "mongo-url": url, ...config });
  const { events, seconds, besides = 0 } = await load(collector, db);
  await untilStored(collector, events + besides);
  const collections = await db.listCollections({ name: /_events$/ }).toArray();
  const counts = await Promise.all(collections.map(({ name }) => db.collection(name).estimatedDocumentCount()));
  assert.equal(
    counts.reduce((sum, count) => sum + count),
    events + besides,
  );
  rows.push([name, figure(events), figure(events / seconds), figure(peakMebibytes(collector))]);
  console.error(rows.at(-1).join(", "));
  await collector.stop();
  await mongod.stop();
}

const sending =
  (count, connections, size) =>
  async ({ url }) => ({
    events: count,
    ...(await sendAll(url, batchRequests(requests(count), size), { connections })),
  });

/** Makes the types and their caches first, since that is paid once, and then sends batches that hold so many types each. */
const manyTypes = (typesPerBatch) => async (collector, db) => {
  const typeOf = (n) => `type${Math.floor((n * typesPerBatch) / BATCH) % TYPES}`;
  const firsts = Array.from({ length: TYPES }, (_, n) => ({ type: `type${n}`, time: 0 }));
  const ms = await millisecondsOf(() => collector.post("/1.0/event", firsts).then(() => untilStored(collector, TYPES)));
  console.log(`Making ${TYPES} types took ${figure(ms / 1000)} s.`);
  for (const { type } of firsts) await fillCaches(db, type);
  const wire = batchRequests([...requests(usual)].map((event, n) => ({ ...event, type: typeOf(n) })));
  const seconds =
    (await millisecondsOf(() =>
      sendAll(collector.url, wire, { connections: 64 }).then(() => untilStored(collector, TYPES + usual)),
    )) / 1000;
  return { events: usual, seconds, besides: TYPES };
};

async function fullBacklog(collector) {
  await collector.post("/admin/sinks/mongo/pause");
  const wire = batchRequests(requests(usual));
  const refusal = await (async () => {
    for (;;) await sendAll(collector.url, wire, { connections: 1 });
  })().catch((error) => error);
  assert.match(refusal.message, /spool is full/);
  const events = (await collector.get("/health")).body.events.accepted;
  await collector.post("/admin/sinks/mongo/resume");
  return { events, seconds: (await millisecondsOf(() => untilStored(collector, events))) / 1000 };
}

await measure("the usual size, 4 connections", {}, sending(usual, 4));
await measure("ten times that", {}, sending(usual * 10, 4));
await measure(`${TYPES} types, one in each batch, 64 connections`, {}, manyTypes(1));
await measure(`${TYPES} types, all in each batch, 64 connections`, {}, manyTypes(TYPES));
await measure("overload: 512 connections", {}, sending(usual * 4, 512));
await measure("overload: 16 connections with bodies of 30 MB", {}, sending(16 * 170_000, 16, 170_000));
await measure("filling the 1 GiB spool, then draining it (the drain's rate)", {}, fullBacklog);
printTable("The collector as the job grows", ["", "events", "events/s", "peak memory, MiB"], rows);
