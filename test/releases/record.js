// Pins a release: node test/releases/record.js COMMIT. It builds that commit, and keeps what it offers and writes.
import { cpSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { BSON } from "mongodb";
import { Mongod } from "../support/mongod.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { startBoth, startCollector } from "../support/servers.js";
import { buildCommit, FIXTURES } from "./releases.js";
import { QUESTIONS, sampleEvents } from "./samples.js";
import { declarationsOf, entriesOf, surfaceOf } from "./surface.js";

const [commit, root = buildCommit(commit)] = process.argv.slice(2);
const folder = join(FIXTURES, commit);
const options = { bin: join(root, "bin/cuboid") };
const save = (name, value) => writeFileSync(join(folder, name), `${JSON.stringify(value, null, 1)}\n`);
const copy = (from, name) =>
  cpSync(from, join(folder, name), { recursive: true, filter: (path) => !statSync(path).isSocket() });
const mongod = await Mongod.start();

async function recordDocuments() {
  const { db, url } = mongod.database();
  const archive = scratchFolder();
  const server = await startBoth({ "mongo-url": url, "event-output-directory": archive }, options);
  const call = async (method, path, body) => {
    const reply = await server.request(method, `${path.includes("schemas") ? "" : server.evaluatorUrl}${path}`, body);
    if (reply.status >= 300) throw new Error(`${path}: ${reply.text}`);
    return reply.text;
  };
  await call("PUT", "/1.0/schemas/visit", { fields: [{ name: "url", position: 1, type: "STRING" }] });
  await server.put(sampleEvents("order"));
  await server.put(sampleEvents("keyed"), { "idempotency-key": "k" });
  const charts = [{ title: "Totals", expression: "sum(order(total)).by(city)", view: "bars", top: 5 }];
  await call("PUT", "/1.0/boards/sales", { version: 1, name: "Sales", range: "7d", charts });
  await call("PUT", "/1.0/admin/types/order/cache?size=1MiB");
  await call("PUT", "/1.0/admin/types/keyed/retention?keep=50y");
  await call("PUT", "/1.0/admin/types/order/indexes?field=city");
  const answers = {};
  for (const path of QUESTIONS) answers[path] = await call("GET", path);
  await server.stop();

  const collections = [];
  for (const { name, options } of await db.listCollections().toArray()) {
    const collection = db.collection(name);
    const documents = await collection.find({}, { raw: true }).toArray();
    const indexes = (await collection.indexes()).filter((index) => index.name !== "_id_");
    if (name === "cuboid_collectors") continue;
    collections.push({ name, options, indexes, documents: documents.map((bytes) => bytes.toString("base64")) });
  }
  save("database.json", BSON.EJSON.serialize(collections.sort((a, b) => a.name.localeCompare(b.name))));
  save("answers.json", answers);
  copy(archive, "archive");
}

async function recordDataDir() {
  const { db, url } = mongod.database();
  await db.createCollection("refused_events", { validator: { never: true } });
  const collector = await startCollector({ "mongo-url": url, "event-output-directory": scratchFolder() }, options);
  await collector.post("/1.0/event", sampleEvents("refused"));
  await collector.post("/admin/sinks/mongo/pause");
  await collector.post("/1.0/event", sampleEvents("backlog"));
  await collector.post("/1.0/event", sampleEvents("keyed"), { "idempotency-key": "k" });
  await collector.kill();
  copy(collector.config["data-dir"], "data-dir");
}

async function recordQueue() {
  const { emitter } = await import(pathToFileURL(join(root, "dist/client/emitter.js")));
  const spool = scratchFolder();
  const sender = emitter(`http://127.0.0.1:${await freePort()}`, { spool, batchSize: 2, onError() {} });
  for (const data of [1, "two", { three: [3] }]) sender.send({ type: "queued", time: 0, data });
  await sender.commit();
  await sender.close({ timeout: 100 });
  copy(spool, "queue");
}

rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
writeFileSync(join(folder, "surface.txt"), `${(await surfaceOf(root, mongod.database().url)).join("\n")}\n`);
save("types.json", { entries: entriesOf(root), declarations: await declarationsOf(root) });
await recordDocuments();
await recordDataDir();
await recordQueue();
await mongod.stop();
