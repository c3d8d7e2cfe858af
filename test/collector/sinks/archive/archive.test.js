import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync, cpSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { scratchFolder } from "../../../support/scratch.js";
import { cuboid, startCollector } from "../../../support/servers.js";
import { eventually } from "../../../support/wait.js";
import { useCollectors } from "../../ning/support.js";
import { archived, filesUnder, HOUR, numbered, START, sortedData, textOf, upTo } from "./support.js";

const bench = useCollectors();

async function start(t, config = {}, database = undefined) {
  const root = config["event-output-directory"] ?? join(scratchFolder(), "events");
  const collector = await bench.start(
    t,
    { "event-output-directory": root, "archive-file-age": "1h", ...config },
    database,
  );
  collector.flush = async () => assert.equal((await collector.post("/admin/sinks/archive/flush")).status, 200);
  collector.report = async () => (await collector.get("/health")).body.sinks.archive;
  collector.staged = () => eventually(async () => (await collector.report()).backlogBytes === 0);
  collector.restart = () => start(t, collector.config, collector.database);
  collector.inDataDir = (path) => join(collector.config["data-dir"], path);
  return Object.assign(collector, { root });
}

test("events land by their own name, time and granularity, and no name leads outside", async (t) => {
  const collector = await start(t);
  const folders = {
    minute: "2009/01/02/03/04",
    hourly: "2009/01/02/03",
    daily: "2009/01/02",
    weekly: "2009/01/02",
    monthly: "2009/01",
    yearly: "2009",
  };
  const date = "2009-01-02T03:04:05.006Z";
  for (const gr of Object.keys(folders)) await collector.get(`/1?v=My-${gr},sa&gr=${gr}&date=${date}`);
  for (const name of ["..", "../../x", "/é"]) await collector.get(`/1?v=${name},&gr=yearly&date=${date}`);
  await collector.staged();
  assert.deepEqual(filesUnder(collector.root), []);

  assert.match((await cuboid(["sink", "flush", "archive", "--url", collector.url])).stdout, /archive is ok/);
  const escaped = ["~2E~2E", "~2E.~2F..~2Fx", "~2Fé"].map((name) => `${name}/2009`);
  const expected = [...Object.entries(folders).map(([gr, path]) => `My-${gr}/${path}`), ...escaped];
  assert.deepEqual(filesUnder(dirname(collector.root)).map(dirname), expected.map((path) => `events/${path}`).sort());
  const { uid, ...line } = archived(collector.root)[0];
  assert.deepEqual(line, {
    v: 1,
    type: "my_daily",
    name: "My-daily",
    granularity: "DAILY",
    time: date,
    data: { f1: "a" },
  });
  assert.ok(
    await collector.database.db.collection("my_daily_events").findOne({ $expr: { $eq: [{ $toString: "$_id" }, uid] } }),
  );
  assert.match((await collector.get("/metrics")).text, /^cuboid_archive_files_total 9$/m);
});

for (const [compression, extension] of [
  ["gzip", ".jsonl.gz"],
  ["lzf", ".jsonl.lzf"],
  ["none", ".jsonl"],
]) {
  test(`with ${compression}, a file appears by its age, and can be put again as it is`, async (t) => {
    const collector = await start(t, { "archive-compression": compression, "archive-file-age": 200 });
    const body = `{"type":"a","time":${START},"id":7,"data":{"n":9007199254740993,"x":1e300,"$ref":"\\ud800"}}
      {"type":"a","time":${START + 1},"id":"b","data":{"long":"${"long ".repeat(1000)}","s":"\\"\\n\\u0000é"}}`;
    await collector.put(body);
    await eventually(() => archived(collector.root).length === 2);
    const [path] = filesUnder(collector.root);
    assert.ok(path.endsWith(extension));
    const stored = await collector.stored("a");
    await collector.database.db.collection("a_events").deleteMany({});
    await collector.put(textOf(path, readFileSync(join(collector.root, path))));
    assert.deepEqual(await collector.stored("a"), stored);
  });
}

test("files roll by size", async (t) => {
  const collector = await start(t, { "archive-file-bytes": 20_000 });
  await collector.put(upTo(2000).map(() => ({ type: "a", time: START, data: randomBytes(50).toString("hex") })));
  await eventually(() => archived(collector.root).length === 2000);
  const sizes = filesUnder(collector.root).map((path) => statSync(join(collector.root, path)).size);
  assert.ok(sizes.length > 3 && sizes.slice(0, -1).every((size) => size >= 20_000 && size < 30_000), String(sizes));
});

test("a backfill of many hours needs few open files", { skip: process.platform === "win32" }, async (t) => {
  const root = scratchFolder();
  const config = { "mongo-url": bench.mongod.database().url, "event-output-directory": root };
  const collector = await startCollector(config, { wrapper: ["sh", "-c", 'ulimit -n 200 && exec "$@"', "sh"] });
  t.after(() => collector.kill());
  await collector.put([...numbered(0, 400, HOUR), ...numbered(0, 400, HOUR)]);
  assert.equal((await collector.post("/admin/sinks/archive/flush")).body.errors, 0);
  assert.deepEqual([filesUnder(root).length, archived(root).length], [400, 800]);
});

test("each event is there once, across kill -9 and the loss of the spool's cursor", async (t) => {
  let collector = await start(t, { "archive-file-age": 20, acknowledge: "spooled" });
  let sent = 0;
  for (let round = 0; round < 4; round++) {
    const { files } = await collector.report();
    for (let more = round; more >= 0; sent += 50) {
      assert.equal((await collector.post("/1.0/event/put", numbered(sent, 50, HOUR / 500))).status, 200);
      if ((await collector.report()).files > files) more--;
    }
    await collector.kill();
    if (round % 2) rmSync(collector.inDataDir("spool/archive.cursor"));
    collector = await collector.restart();
  }
  assert.equal(await collector.staged().then(() => collector.stop()), 0);
  assert.deepEqual(sortedData(archived(collector.root)), upTo(sent));
  assert.ok(filesUnder(collector.root).every((path) => path.endsWith(".gz")));
});

test("a crash in the middle of a delivery, or of a write to the stage, neither loses nor repeats", async (t) => {
  const collector = await start(t);
  await collector.put(numbered(0, 3, HOUR));
  await collector.staged();
  const before = scratchFolder();
  cpSync(collector.inDataDir("archive-stage"), before, { recursive: true });
  await collector.flush();
  await collector.kill();

  rmSync(collector.inDataDir("archive-stage"), { recursive: true });
  renameSync(before, collector.inDataDir("archive-stage"));
  appendFileSync(collector.inDataDir("archive-stage/staged"), "a torn record");
  const [, half, missing] = filesUnder(collector.root).map((path) => join(collector.root, path));
  renameSync(half, half.replace(/[^/]+$/, ".$&.tmp"));
  rmSync(missing);
  rmSync(collector.inDataDir("spool/archive.cursor"));

  const restarted = await collector.restart();
  await restarted.put(numbered(3, 1));
  await restarted.flush();
  assert.deepEqual(sortedData(archived(collector.root)), upTo(4));
  assert.equal(filesUnder(collector.root).length, 4);
});

test("collectors share a folder, where a retry through another has the same uid", async (t) => {
  const first = await start(t);
  const second = await start(t, { "event-output-directory": first.root }, first.database);
  for (const collector of [first, second]) await collector.put(numbered(0, 2), { "Idempotency-Key": "k" });
  await Promise.all([first.flush(), second.flush()]);
  const uids = archived(first.root).map(({ uid }) => uid);
  assert.deepEqual([uids.length, new Set(uids).size], [4, 2]);
});

test("a failing target delays no answer, warns, fills the spool, and loses nothing", async (t) => {
  const root = join(scratchFolder(), "events");
  writeFileSync(root, "in the way");
  const collector = await start(t, { "event-output-directory": root, "spool-max-bytes": 40_000 });
  await eventually(async () => (await collector.report()).state === "failing");
  assert.equal((await collector.get("/1.0/healthcheck")).body.items[2].code, "ERROR");
  let sent = 0;
  const states = new Set();
  for (; ; sent += 100) {
    const reply = await collector.post("/1.0/event/put", numbered(sent, 100));
    if (reply.status === 503) break;
    assert.equal(reply.headers.get("cuboid-acknowledged"), "stored");
    states.add((await collector.get("/health")).body.spool.state);
  }
  assert.deepEqual([...states], ["ok", "filling"]);
  rmSync(root);
  await eventually(async () => (await collector.get("/health")).body.status === "ok");
  await collector.flush();
  assert.deepEqual(sortedData(archived(root)), upTo(sent));
});
