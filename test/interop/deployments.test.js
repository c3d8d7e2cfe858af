import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { findMongod, mongodFromConda } from "#lib/mongo/embedded/binary.js";
import { FIRST_DAY } from "../../bench/workload.js";
import { assertWaitsForJournal } from "../faults/journal.js";
import { audit, FLAWLESS, startWriters } from "../faults/writers.js";
import { startCluster } from "../support/cluster.js";
import { countOf, healthOf } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { needs } from "../support/peers.js";
import { scratchFolder } from "../support/scratch.js";
import { startBoth } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const MINUTE = 6e4;
const HOUR = `start=${FIRST_DAY}&stop=${FIRST_DAY + 60 * MINUTE}`;
const range = (length, make) => Array.from({ length }, (_, n) => make(n));
const minuteOf = ({ time }) => Math.floor((time - FIRST_DAY) / MINUTE);

const order = (n, more) => ({
  type: "order",
  time: FIRST_DAY + ((n * 7919) % (60 * MINUTE)),
  data: { n, city: n % 3 ? "Lyon" : "Oslo", note: n % 50 ? "" : "long ".repeat(400) },
  ...more,
});

/** Stores, replaces, indexes, deletes and expires, and after each step compares every answer with a plain sum. */
async function keepsEveryAnswerRight(server) {
  const ask = async (path, method = "GET") => {
    const reply = await server.request(method, `${server.evaluatorUrl}/1.0/${path}`);
    assert.equal(reply.status, 200, `${path}: ${reply.text}`);
    return reply;
  };
  const FILTERS = {
    "": () => true,
    '.re(city, "(?i)^os")': ({ city }) => city === "Oslo",
    '.re(note, "^long")': ({ note }) => note !== "",
    ".in(n, [1, 50, 2001])": ({ n }) => [1, 50, 2001].includes(n),
  };
  const check = async (step, events) => {
    for (const [filter, passes] of Object.entries(FILTERS)) {
      const sums = Array(60).fill(0);
      for (const event of events) if (passes(event.data)) sums[minuteOf(event)] += event.data.n;
      const { body } = await ask(`metric?expression=${encodeURIComponent(`sum(order(n)${filter})`)}&step=1m&${HOUR}`);
      assert.deepEqual(
        body.map(({ value }) => value),
        sums,
        `${step}: ${filter}`,
      );
    }
    const listed = [];
    for (let cursor = ""; cursor !== null; ) {
      const { body, headers } = await ask(
        `event?expression=order(*)&limit=700&${HOUR}${cursor && `&cursor=${cursor}`}`,
      );
      listed.push(...body.map(({ data }) => data));
      cursor = headers.get("cuboid-cursor");
    }
    const byNumber = (a, b) => a.n - b.n;
    assert.deepEqual(listed.toSorted(byNumber), events.map(({ data }) => data).toSorted(byNumber), step);
  };

  const plain = range(2000, (n) => order(n));
  for (const _ of ["first", "retry"]) await server.put(plain, { "idempotency-key": "k" });
  await check("stored", plain);
  await ask("admin/types/order/indexes?field=n", "PUT");
  let events;
  for (const first of [2000, 3000]) {
    const named = range(100, (n) => order(first + n, { id: `id-${n}` }));
    await server.put(named);
    events = [...plain, ...named];
    await check("replaced", events);
  }
  await ask(`admin/events?expression=${encodeURIComponent("order.lt(n, 500)")}&confirm=order`, "DELETE");
  await check("deleted", events.slice(500));
  await ask("admin/types/order/cache", "DELETE");
  await check("cleared", events.slice(500));
  assert.ok((await ask("admin/types/order")).body.bytes > 0);
  assert.equal((await ask("fields?type=order")).body.fields.length, 3);
  await ask("admin/types/order/retention?keep=1d", "PUT");
  await eventually(async () => (await ask("admin/types/order")).body.count === 0);
}

describe("MongoDB from conda-forge", needs("micromamba"), () => {
  test("a data-dir from the oldest series is opened by that series, which answers rightly", async (t) => {
    const dataDir = scratchFolder();
    writeFileSync(join(dataDir, "database.json"), JSON.stringify({ version: 1, embedded: true, mongod: "6.0.5" }));
    const server = await startBoth({ "mongo-embedded": "auto", "data-dir": dataDir });
    t.after(() => server.stop());
    assert.match(server.stdout, /MongoDB 6\.0\./);
    await keepsEveryAnswerRight(server);
  });

  test("the oldest series has journalled what is called stored", async (t) => {
    const mongod = await Mongod.start({ path: (await findMongod(console.error, "6.0.0")).path });
    t.after(() => mongod.stop());
    await assertWaitsForJournal(t, mongod, `${mongod.database().url}?journal=false`);
  });

  describe("two shards behind a mongos", () => {
    let cluster;
    before(async () => {
      cluster = await startCluster(await mongodFromConda(scratchFolder(), "8.0"));
    });
    after(() => cluster?.stop());

    async function shard(database, type) {
      for (const part of ["events", "columns", "metrics"])
        await cluster.client
          .db("admin")
          .command({ shardCollection: `${database}.${type}_${part}`, key: { _id: "hashed" } });
    }

    async function serve(t, database) {
      const server = await startBoth({ "mongo-url": `${cluster.url}/${database}` });
      t.after(() => server.kill());
      return server;
    }

    test("a type that was sharded before its first event", async (t) => {
      await shard("before", "order");
      await keepsEveryAnswerRight(await serve(t, "before"));
    });

    test("a type that Cuboid made, and that was sharded later", async (t) => {
      const server = await serve(t, "later");
      await server.put(order(0, { time: 0 }));
      await cluster.client.db("later").collection("order_events").createIndex({ _id: "hashed" });
      await shard("later", "order");
      await keepsEveryAnswerRight(server);
    });

    test("a shard that is killed under load loses and doubles nothing", async (t) => {
      for (const type of ["fault", "versioned"]) await shard("killed", type);
      const server = await serve(t, "killed");
      const writers = startWriters([server.url], 1);
      t.after(() => writers.abandon());
      for (const victim of cluster.shards) {
        await eventually(async () => (await countOf(victim.client.db("killed"), "fault")) > 500);
        await victim.kill();
        await victim.start();
        await writers.progress();
      }
      const ledger = await writers.finish();
      await eventually(async () => (await healthOf(server)).spool.backlogBytes === 0);
      assert.deepEqual((await audit(cluster.client.db("killed"), ledger)).flaws, FLAWLESS);
    });
  });
});
