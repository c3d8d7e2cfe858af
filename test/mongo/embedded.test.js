import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { MongoClient } from "mongodb";
import { findMongod, substituteSystem } from "#lib/mongo/embedded/binary.js";
import { choosesEmbedded } from "#lib/mongo/embedded/choice.js";
import { mongodEnvironment } from "#lib/mongo/embedded/mongod.js";
import { countOf, event } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { scratchFolder } from "../support/scratch.js";
import { Server, startCollector, startEvaluator } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const mongodPid = (dataDir) => Number(readFileSync(join(dataDir, "mongo", "mongod.lock"), "utf8"));

async function withDatabase(server, use) {
  const client = new MongoClient(server.lines.find((line) => line.database).database);
  return use(client.db()).finally(() => client.close());
}

test("two servers share the embedded database, which stops with the last and keeps its events", async () => {
  const config = { "mongo-embedded": true, "data-dir": scratchFolder() };
  const [collector, evaluator] = await Promise.all([startCollector(config), startEvaluator(config)]);
  assert.match(collector.stdout, /embedded, with its files in/);
  await collector.put(event("kept", 1));
  assert.equal(await collector.stop("SIGINT"), 0);
  assert.equal(await withDatabase(evaluator, (db) => countOf(db, "kept")), 1);
  assert.equal(await evaluator.stop(), 0);
  assert.equal(mongodPid(config["data-dir"]), 0, "a clean shutdown empties mongod's lock file");

  const restarted = await startCollector({ ...config, "mongo-embedded": "auto" });
  process.kill(mongodPid(config["data-dir"]), "SIGKILL");
  await restarted.post("/1.0/event", event("kept", 2));
  await eventually(async () => (await withDatabase(restarted, (db) => countOf(db, "kept"))) === 2);
  assert.match(restarted.stdout, /embedded MongoDB has stopped \(signal SIGKILL\); starting it again/);
  await restarted.kill();
  await eventually(() => mongodPid(config["data-dir"]) === 0);
});

test("no text in mongod's log ends it", async () => {
  const server = await startCollector({ "mongo-embedded": true });
  const pid = mongodPid(server.config["data-dir"]);
  await withDatabase(server, async (db) => {
    await db.command({ profile: 0, slowms: -1 });
    for (const text of [
      "Address already in use",
      "Permission denied",
      "aborting after",
      '"s":"F" shutting down with code',
    ])
      await db.collection("a").findOne({ text });
  });
  await server.put(event("after", 1));
  assert.equal(mongodPid(server.config["data-dir"]), pid);
  assert.doesNotMatch(server.stdout, /has stopped/);
  assert.equal(await server.stop(), 0);
});

test("kernels and systems that MongoDB's own build doesn't suit get a way round", () => {
  assert.match(mongodEnvironment("6.19.2-arch1").GLIBC_TUNABLES, /glibc\.pthread\.rseq=1/);
  assert.equal(mongodEnvironment("6.8.0"), process.env);
  const debian = 'ID=debian\nVERSION_ID="12"';
  assert.deepEqual(substituteSystem(debian, "arm64"), { os: "linux", dist: "ubuntu", release: "22.04" });
  assert.equal(substituteSystem(debian, "x64"), undefined);
});

test("the first start chooses the database, and an outage doesn't change that", async (t) => {
  const mongod = await Mongod.start();
  t.after(() => mongod.stop());
  const dataDir = scratchFolder();
  assert.equal(await choosesEmbedded(dataDir, mongod.url), false);
  await mongod.kill();
  assert.equal(await choosesEmbedded(dataDir, mongod.url), false);
  assert.equal(await choosesEmbedded(scratchFolder(), mongod.url), true);
});

test("files are not opened by a mongod of another series", async () => {
  const dataDir = scratchFolder();
  writeFileSync(join(dataDir, "database.json"), JSON.stringify({ version: 1, embedded: true, mongod: "99.0.1" }));
  const env = { MONGOMS_SYSTEM_BINARY: (await findMongod(console.error)).path };
  const server = new Server("collector", { "mongo-embedded": "auto", "data-dir": dataDir }, { env });
  assert.equal(await server.exited, 1);
  assert.match(server.stderr, /^cuboid: no mongod 99\.0\.x, which wrote the files.*MONGOMS_SYSTEM_BINARY/);
});
