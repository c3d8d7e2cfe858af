import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { appendFileSync, copyFileSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { countOf, storedData, TIME } from "../support/collecting.js";
import { eventually } from "../support/wait.js";
import { fileWith, range, useStore } from "./support.js";

const rig = useStore();
const pairs = (from, to) =>
  range(to - from)
    .map((n) => `time=${TIME} n=${from + n}\n`)
    .join("");
const numbersOf = async (type) => (await storedData(rig.store.db, type)).map(({ n }) => n).sort((a, b) => a - b);
const reaches = (type, count) => eventually(async () => (await countOf(rig.store.db, type)) >= count);

function follow(t, file, type) {
  const follower = rig.store.start(["import", file, "--type", type, "--follow"]);
  t.after(() => follower.kill());
  return follower;
}

test("each import of a file that grows stores only the new lines, in their order", async () => {
  const { succeed, db } = rig.store;
  const file = fileWith("app.log", "");
  let length = 0;
  for (const next of [3, 3, 40, 2500, 2501]) {
    appendFileSync(file, pairs(length, next));
    const { stderr } = await succeed(["import", file, "--type", "grown"]);
    assert.equal(
      /([\d,]+) of them stored before/.exec(stderr)?.[1],
      length ? length.toLocaleString("en-US") : undefined,
    );
    length = next;
  }
  const stored = await db.collection("grown_events").find().sort({ r: 1 }).toArray();
  assert.deepEqual(
    stored.map(({ d }) => d.n),
    range(length),
  );
});

test("what the first release stored is found, also after it doubled a file that had grown", async () => {
  const { succeed, server } = rig.store;
  for (const count of [5, 60]) {
    const lines = range(count).map((n) => JSON.stringify({ type: "old", time: TIME, data: { n } }));
    const digest = createHash("sha256").update(`\n\n${lines}`).digest("hex").slice(0, 32);
    await server.put(`[${lines}]`, { "Idempotency-Key": `import-${digest}-1` });
  }
  await succeed(["import", "--type", "old"], {
    input: `time,n\n${range(70)
      .map((n) => `${TIME},${n}`)
      .join("\n")}`,
  });
  assert.deepEqual(
    await numbersOf("old"),
    [...range(5), ...range(70)].sort((a, b) => a - b),
  );
});

test("equal lines all count, however a file grows", async () => {
  const line = `time=${TIME} pad=${"x".repeat(2 ** 18)}\n`;
  for (const count of [1, 5, 6, 10, 10]) {
    await rig.store.succeed(["import", "--type", "equal"], { input: line.repeat(count) });
    assert.equal(await countOf(rig.store.db, "equal"), count);
  }
});

test("a stack trace that the file's end had cut is completed, and nothing is doubled", async () => {
  const lines = ["2026-01-05 09:30:00 a", "2026-01-05 09:30:01 b", " at 1", " at 2", "2026-01-05 09:30:02 c"];
  for (const count of [3, 5, 5])
    await rig.store.succeed(["import", "--type", "trace"], { input: `${lines.slice(0, count).join("\n")}\n` });
  const messages = (await storedData(rig.store.db, "trace")).map(({ message }) => message);
  assert.deepEqual(messages.sort(), [" at 2", "a", "b\n at 1", "c"]);
});

test("a line that the collector refuses doesn't hide what was stored around it", async () => {
  const { succeed, server } = rig.store;
  const jsonSchema = { properties: { n: { not: { const: 1 } } } };
  await server.request("PUT", "/1.0/schemas/picky", { jsonSchema, check: "refuse" });
  for (const count of [3, 5])
    await succeed(["import", "--type", "picky", "--skip-invalid"], { input: pairs(0, count) });
  assert.deepEqual(await numbersOf("picky"), [0, 2, 3, 4]);
});

test("--follow stores each line once through half lines, rotations and its own restarts", async (t) => {
  const file = fileWith("app.log", pairs(0, 2));
  writeFileSync(`${file}.9`, pairs(-5, 0));
  let follower = follow(t, file, "followed");
  await reaches("followed", 2);
  appendFileSync(file, pairs(2, 3000).slice(0, -3));
  await reaches("followed", 2999);
  appendFileSync(file, "99\n");
  await reaches("followed", 3000);

  await follower.kill();
  appendFileSync(file, pairs(3000, 3005));
  follower = follow(t, file, "followed");
  await reaches("followed", 3005);

  renameSync(file, `${file}.1`);
  writeFileSync(file, pairs(3010, 3020));
  appendFileSync(`${file}.1`, pairs(3005, 3010));
  await reaches("followed", 3020);

  appendFileSync(file, pairs(3020, 3025));
  copyFileSync(file, `${file}.1`);
  truncateSync(file);
  appendFileSync(file, pairs(3025, 3060));
  await reaches("followed", 3060);

  assert.equal(await follower.stop(), 0);
  writeFileSync(`${file}.2.gz`, gzipSync(readFileSync(file) + pairs(3060, 3065)));
  rmSync(`${file}.1`);
  writeFileSync(`${file}.1`, pairs(3065, 3070));
  writeFileSync(file, pairs(3070, 3075));
  follow(t, file, "followed");
  await reaches("followed", 3075);
  assert.deepEqual(await numbersOf("followed"), range(3075));
});

test("--follow gives a table's last row at once, and goes on past a bad one", async (t) => {
  const file = fileWith("rows.tsv", "time\tn\n");
  const follower = follow(t, file, "rows");
  for (const n of range(3)) {
    appendFileSync(file, `soon\t0\n${TIME}\t${n}\n`);
    await reaches("rows", n + 1);
  }
  assert.deepEqual(await numbersOf("rows"), range(3));
  assert.match(follower.stderr, /line 6: skipped/);
});

test("events from before a retention's horizon are counted, with the cure", async () => {
  const { succeed } = rig.store;
  const input = (key) => `time=2020-01-01T00:00:00Z n=${key}\ntime=2020-01-02T00:00:00Z n=${key}\n`;
  await succeed(["import", "--type", "brief"], { input: input(0) });
  await succeed(["retention", "brief", "1d", "--yes"]);
  let key = 0;
  await eventually(async () => {
    const { stderr } = await succeed(["import", "--type", "brief"], { input: input(++key) });
    return /No query will see 2 events.*--reopen/.test(stderr);
  });
});

test("while MongoDB is away, an import goes on and says so, and a follower waits", async (t) => {
  const { mongod, store } = rig;
  const file = fileWith("app.log", pairs(0, 2));
  await store.succeed(["import", file, "--type", "waited"]);
  appendFileSync(file, pairs(2, 4));
  const impatient = await rig.open({ "acknowledge-timeout": "100ms" });
  await mongod.kill();
  const follower = follow(t, file, "waited");
  const { stderr } = await impatient.succeed(["import", "--type", "blind"], { input: pairs(0, 2) });
  assert.match(stderr, /Imported 2 events.*couldn't tell what is stored/s);
  await eventually(() => follower.stderr.includes("trying again"));
  await mongod.start();
  await reaches("waited", 4);
  assert.deepEqual(await numbersOf("waited"), range(4));
});
