import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { cacheNames, ensureCaches } from "#lib/mongo/collections.js";
import { Mongod } from "../../test/support/mongod.js";
import { startCollector } from "../../test/support/servers.js";
import { millisecondsOf } from "../measure.js";
import { FIRST_DAY, inBatches, requests } from "../workload.js";
import { putRequest, sendAll } from "./load.js";

export const BATCH = 1000;
export const STORED = /Cuboid-Acknowledged: stored/;
export const batchRequests = (events, size = BATCH) => Array.from(inBatches(events, size), putRequest);

/** A mongod with its default settings. */
export const startMongod = () => Mongod.start({ args: [] });

export async function untilStored(collector, events) {
  while ((await collector.get("/health")).body.sinks.mongo.written < events) await sleep(10);
}

export function peakMebibytes({ process: { pid } }) {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

/** Checks that a contender stored what it was given, and clears its data away before the next one's turn. */
export async function checkAndDrop(db, count) {
  assert.equal(await db.collection("request_events").estimatedDocumentCount(), count);
  await db.dropDatabase();
  await db.admin().command({ fsync: 1 });
}

/** Events a second for the driver's insertMany of ready documents, one batch at a time. */
export async function bareInsertMany(mongod, events, { size = BATCH, inspect } = {}) {
  const { db } = mongod.database();
  const collection = db.collection("request_events");
  await collection.createIndex({ t: 1 });
  const batches = [
    ...inBatches(
      events.map(({ time, data }) => ({ t: new Date(time), d: data })),
      size,
    ),
  ];
  const ms = await millisecondsOf(async () => {
    for (const batch of batches) await collection.insertMany(batch);
  });
  await inspect?.(db);
  await checkAndDrop(db, events.length);
  return (1000 * events.length) / ms;
}

/** Gives a type's caches an entry for every five minutes of the day, so that invalidation has work to do. */
export async function fillCaches(db, type) {
  const entries = Array.from({ length: 288 }, (_, n) => ({
    _id: { e: "bench", l: 3e5, t: new Date(FIRST_DAY + n * 3e5) },
    i: false,
  }));
  await ensureCaches(db, type, { create: true });
  for (const cache of cacheNames(type)) await db.collection(cache).insertMany(entries);
}

const WARM_UP = batchRequests(requests(30 * BATCH, { type: "warm" }));

/** Makes the type `request` with one event, and fills its caches. Resolves to the number of events sent. */
export async function warmUp(collector, db) {
  await collector.post("/1.0/event", { type: "request", time: 0 });
  await sendAll(collector.url, WARM_UP, { connections: 2 });
  const count = WARM_UP.length * BATCH + 1;
  await untilStored(collector, count);
  await fillCaches(db, "request");
  return count;
}

/**
 * Runs `measure` on a fresh collector that has been warmed up, and whose caches are filled.
 * `drained` resolves once `count` more events are stored.
 */
export async function withCollector(mongod, config, count, measure) {
  const { db, url } = mongod.database();
  const collector = await startCollector(
    { "mongo-url": url, ...config },
    { nodeArgs: process.env.PROFILE ? ["--cpu-prof"] : [] },
  );
  try {
    const before = await warmUp(collector, db);
    const drained = () => untilStored(collector, before + count);
    const result = await measure({ collector, db, drained });
    await drained();
    await collector.stop();
    await checkAndDrop(db, count + 1);
    return result;
  } finally {
    await collector.kill();
  }
}

/** Events a second for the driver, one batch at a time, with `write` for each type's share. `before` is stored first. */
export async function throughDriver(mongod, before, events, write) {
  const { db } = mongod.database();
  const byType = (batch) => {
    const shares = new Map();
    for (const { type, id, time, data } of batch) {
      if (!shares.has(type)) shares.set(type, []);
      shares.get(type).push({ ...(id && { _id: id }), t: new Date(time), d: data });
    }
    return [...shares].map(([type, documents]) => [db.collection(`${type}_events`), documents]);
  };
  for (const [collection, documents] of byType(before)) {
    await collection.createIndex({ t: 1 });
    await collection.insertMany(documents);
  }
  const batches = Array.from(inBatches(events, BATCH), byType);
  const ms = await millisecondsOf(async () => {
    for (const batch of batches) await Promise.all(batch.map((share) => write(...share)));
  });
  await db.dropDatabase();
  return (1000 * events.length) / ms;
}

/** The same for a collector that has been warmed up, over 4 connections. */
export async function throughCollector(mongod, before, events) {
  const { db, url } = mongod.database();
  const collector = await startCollector({ "mongo-url": url }, { nodeArgs: process.env.PROFILE ? ["--cpu-prof"] : [] });
  try {
    await sendAll(collector.url, [...WARM_UP, ...batchRequests(before)], { connections: 2 });
    await untilStored(collector, WARM_UP.length * BATCH + before.length);
    const { seconds } = await sendAll(collector.url, batchRequests(events), { connections: 4, reply: STORED });
    await collector.stop();
    await db.dropDatabase();
    return events.length / seconds;
  } finally {
    await collector.kill();
  }
}
