import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { compressSync } from "cuboid/lzf";
import { BSON } from "mongodb";
import { countOf, event, startAgain, storedEvents, TIME } from "../support/collecting.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";
import { assertFails, fileWith, jsonLines, parseLines, range, useStore } from "./support.js";

const rig = useStore();
const numbered = (type, count) => range(count).map((n) => event(type, { n }));

test("a spreadsheet's rows become events, and --dry-run only prints them", async () => {
  const { succeed, db } = rig.store;
  const file = fileWith("orders.csv", "Orders\n\nNumber;Placed;Total\n007;25.01.2026 10:30;1.234,5\n");
  const args = ["import", file, ..."--type order --time placed --tz Europe/Berlin --id number".split(" ")];
  const expected = { time: "2026-01-25T09:30:00.000Z", id: "007", data: { Number: "007", Total: 1234.5 } };
  assert.deepEqual(parseLines((await succeed([...args, "--dry-run"])).stdout), [{ type: "order", ...expected }]);
  assert.equal(await countOf(db, "order"), 0);
  assert.match((await succeed(args)).stderr, /line 3: this is the header.*\nImported 1 event\./);
  const [{ id, data }] = await storedEvents(db, "order");
  assert.deepEqual([id, data], [expected.id, expected.data]);
});

test("identical rows all count, and the same events in another wrapping count once unless given a key", async () => {
  const { succeed, db } = rig.store;
  const events = Array(2500).fill(event("same", "x".repeat(1000)));
  await succeed(["import", fileWith("a.jsonl.gz", gzipSync(jsonLines(events)))]);
  assert.equal(await countOf(db, "same"), 2500);
  await succeed(["import"], { input: compressSync(Buffer.from(JSON.stringify(events))) });
  assert.equal(await countOf(db, "same"), 2500);
  await succeed(["import", "--key", "again"], { input: jsonLines(events) });
  assert.equal(await countOf(db, "same"), 5000);
});

test("an import that was killed stores nothing twice when it is run again", async () => {
  const { start, succeed, db } = rig.store;
  const text = jsonLines(numbered("killed", 15_000));
  const first = start(["import"]);
  first.process.stdin.write(text.slice(0, text.length * 0.9));
  await eventually(() => countOf(db, "killed"));
  await first.kill();
  assert.ok((await countOf(db, "killed")) < 15_000);
  await succeed(["import", fileWith("all.jsonl", text)]);
  assert.equal(await countOf(db, "killed"), 15_000);
});

test("an import outlasts a collector that is killed and comes back", async (t) => {
  const { start, server, db } = await rig.open({ "http-port": await freePort() });
  const text = jsonLines(numbered("outage", 15_000));
  const running = start(["import"]);
  const cut = Math.floor(text.length * 0.9);
  running.process.stdin.write(text.slice(0, cut));
  await eventually(async () => (await countOf(db, "outage")) > 5000);
  await server.kill();
  running.process.stdin.end(text.slice(cut));
  await eventually(() => running.stderr.includes("trying again"));
  await startAgain(t, server);
  assert.equal(await running.exited, 0, running.stderr);
  await eventually(async () => (await countOf(db, "outage")) >= 15_000);
  assert.equal(await countOf(db, "outage"), 15_000);
});

test("it stops at an invalid line, and stores nothing twice once that is mended", async () => {
  const { run, succeed, db } = rig.store;
  const events = numbered("mended", 14_000);
  const broken = fileWith("log.jsonl", jsonLines(events.with(13_500, { ...events[0], time: "soon" })));
  assertFails(await run(["import", broken]), 1, /Stopped after [\d,]+ events.*\n.*log.jsonl, line 13501: invalid time/);
  await succeed(["import", fileWith("log.jsonl", jsonLines(events))]);
  assert.equal(await countOf(db, "mended"), 14_000);
});

test("an event that only the collector refuses is named by its line, and takes its batch along unless skipped", async () => {
  const { run, succeed, db } = rig.store;
  const input = jsonLines([event("refused", 1), event("x".repeat(101), 2), event("refused", 3)]);
  assertFails(await run(["import"], { input }), 1, /line 2: invalid type.*max-type-length/);
  assert.equal(await countOf(db, "refused"), 0);
  const { stderr } = await succeed(["import", "--skip-invalid"], { input: `${input}{"cut` });
  assert.match(stderr, /line 4: skipped.*\n.*line 2: skipped.*\nImported 2 events, skipped 2 invalid records/);
  assert.equal(await countOf(db, "refused"), 2);
});

test("a file that can't be taken gets one line", async () => {
  const cases = [
    [[join(scratchFolder(), "absent.csv")], 1, /absent.csv \(no such file\)/],
    [[fileWith("book.xlsx", "PK\x03\x04")], 1, /can't be unpacked/],
    [[fileWith("cut.jsonl.gz", gzipSync(jsonLines(numbered("cut", 50))).subarray(0, -20))], 1, /damaged/],
    [[fileWith("plain.json", `[{"time": "${TIME}", "x": 1}]`)], 1, /line 1: .*--type/],
    [[fileWith("a.csv", "time\n1"), "--tz", "Mars"], 2, /--tz must be/],
  ];
  for (const [args, code, message] of cases) assertFails(await rig.store.run(["import", ...args]), code, message);
});

test("export and import carry a store over exactly", async () => {
  const [from, to] = await Promise.all([rig.open(), rig.open()]);
  const odd = String.raw`
    {"type":"odd","time":"0001-01-01T00:00:00.000Z","id":9007199254740993,"data":{"$a.b":[123456789012345678901234567890,0.1],"__proto__":1}}
    {"type":"odd","time":"1971-01-01T00:00:00.000Z","id":{"k":"007"},"data":"\u0000\u001b\u009b\ud800😀"}
    {"type":"odd","time":"2026-01-05T00:00:00.000Z","data":{"stack":"${"at frame ".repeat(20_000)}"}}
    {"type":"odd","time":"9999-01-01T00:00:00.000Z","id":"","data":null}`;
  await from.server.put(odd);
  const times = [...Array(10_050).fill(1e12), ...range(300).map((n) => 1e12 + (n - 150) * 7)];
  await from.server.put(times.map((time, n) => ({ type: "many", time, data: { n: n % 5 } })));

  const file = join(scratchFolder(), "all.jsonl.lzf");
  assert.match((await from.succeed(["export", "--output", file])).stderr, /Exported 10,354 events/);
  assert.equal((await to.succeed(["import", file])).stderr, "Imported 10,354 events.\n");
  assert.equal((await to.succeed(["export", "odd"])).stdout, `${odd.replace(/\n +/g, "\n").trim()}\n`);
  const table = join(scratchFolder(), "odd.csv");
  await from.succeed(["export", "odd", "-o", table]);
  const { stdout } = await to.succeed(["import", table, "--type", "odd", "--dry-run"]);
  assert.equal(stdout, (await to.succeed(["export", "odd"])).stdout);
  const copied = parseLines((await to.succeed(["export", "many"])).stdout);
  assert.deepEqual(
    copied.map(({ time }) => Date.parse(time)),
    times.toSorted((a, b) => a - b),
  );
  assert.equal(copied.filter(({ data }) => data.n === 3).length, times.length / 5);
  assert.equal(
    parseLines((await to.succeed(["export", "many.eq(n, 3)", "--stop", "1000000000000"])).stdout).length,
    30,
  );
});

test("an export reaches the first and the last time that an event may have", async () => {
  const { server, succeed } = rig.store;
  // More than a page at the last time, so that a later range also starts past it.
  const times = ["0000-01-01T00:00:00.000Z", ...Array(10_001).fill("9999-12-31T23:59:59.999Z")];
  await server.put(times.map((time) => ({ type: "extreme", time })));
  assert.deepEqual(
    parseLines((await succeed(["export", "extreme"])).stdout).map(({ time }) => time),
    times,
  );
});

test("an export that fails leaves an earlier file as it was", async () => {
  const file = fileWith("backup.jsonl", "earlier");
  assertFails(await rig.store.run(["export", "nothing", "-o", file]), 1, /no type nothing/);
  assert.deepEqual([readFileSync(file, "utf8"), existsSync(`${file}.tmp`)], ["earlier", false]);
  assertFails(await rig.store.run(["export", "-o", join(file, "below")]), 1, /can't write/);
});

test("an archive gives each event once, and the last of each id, without a warning", async () => {
  const { succeed, db } = rig.store;
  const folder = scratchFolder();
  const { server } = await rig.open({ "event-output-directory": folder });
  for (const _ of range(2)) await server.put([event("kept", 1), event("kept", 1)], { "Idempotency-Key": "retried" });
  await server.put([event("kept", "new", { id: "a" })]);
  await server.stop();
  const older = { v: 1, name: "Kept", granularity: "YEARLY", ...event("kept", "old", { id: "a", time: "2030-01-01" }) };
  fileWith("kept/2030/20000101T000000Z-0-0-0000.jsonl", jsonLines([older]), folder);
  fileWith("kept/.growing.jsonl.tmp", "{", folder);
  for (const _ of range(2)) {
    const { stderr } = await succeed(["import", folder]);
    assert.equal(stderr, "Imported 4 events, left out 2 repeated lines of the archive.\n");
    assert.deepEqual((await storedEvents(db, "kept")).map(({ data }) => data).sort(), [1, 1, "new"]);
  }
});

test("an object in one of two time fields is named as no time", async () => {
  const input = jsonLines([{ day: "2026-01-05", hour: { toString: 1 } }]);
  const args = "import --type odd --time day --time hour --dry-run".split(" ");
  assertFails(await rig.store.run(args, { input }), 1, /invalid time: \{"toString":1\} is not a time/);
});

test("a dump of our own collection gives its events back, keyed, replaced and packed ones too", async () => {
  const { db, server, succeed } = rig.store;
  const event = (second, id, data) => ({
    type: "dumped",
    time: `2026-01-05T09:30:0${second}.000Z`,
    ...(id && { id }),
    data,
  });
  const events = [
    event(1, undefined, { n: 1 }),
    event(2, "a", { n: 2 }),
    event(3, "b", { text: "long ".repeat(9000) }),
  ];
  await server.put([event(2, "a", { n: 0 })]);
  await server.put(events, { "idempotency-key": "dumped" });
  const documents = await db.collection("dumped_events").find().sort({ t: 1 }).toArray();
  const dumps = {
    "dumped_events.bson": Buffer.concat(documents.map((document) => BSON.serialize(document))),
    "dumped_events.json": documents.map((document) => BSON.EJSON.stringify(document)).join("\n"),
  };
  for (const [name, dump] of Object.entries(dumps))
    assert.deepEqual(parseLines((await succeed(["import", "--dry-run", fileWith(name, dump)])).stdout), events);
});
