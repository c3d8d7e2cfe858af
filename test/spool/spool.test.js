import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { Spool, SpoolUnavailableError } from "#lib/spool/spool.js";
import { scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";

const HEADER = 16;
const logsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".log"))
    .sort()
    .map((name) => join(folder, name));

async function open(folder, options) {
  const reports = [];
  const spool = await Spool.open(folder, {
    readers: ["a"],
    maxBytes: 1e6,
    report: (line) => reports.push(line),
    ...options,
  });
  return Object.assign(spool, { reports });
}

async function drain(spool, reader = "a", maxBytes = 64) {
  const texts = [];
  while (spool.positionOf(reader) < spool.end) {
    const { records, next } = await spool.read(spool.positionOf(reader), maxBytes);
    texts.push(...records.map(({ payload }) => payload.toString()));
    spool.advance(reader, next);
  }
  return texts;
}

/** A closed spool that holds these records, and a function that gives a fresh copy of it. */
async function spoolOf(texts) {
  const folder = scratchFolder();
  const spool = await open(folder);
  for (const text of texts) await spool.append([Buffer.from(text)]);
  await spool.close();
  return () => {
    const copy = scratchFolder();
    cpSync(folder, copy, { recursive: true });
    return { folder: copy, log: logsIn(copy)[0] };
  };
}

test("records come back in order, across segments and restarts", async () => {
  const groups = fc.array(fc.array(fc.string({ minLength: 1, maxLength: 300, size: "max" })), { maxLength: 4 });
  const property = fc.asyncProperty(groups, fc.integer({ min: 1, max: 500 }), async (runs, readBytes) => {
    const folder = scratchFolder();
    for (const texts of runs) {
      const spool = await open(folder);
      await Promise.all(texts.map((text) => spool.append([Buffer.from(text.slice(0, 1)), Buffer.from(text.slice(1))])));
      await spool.close();
    }
    const spool = await open(folder);
    assert.deepEqual(await drain(spool, "a", readBytes), runs.flat());
    assert.deepEqual(spool.reports, []);
    await spool.close();
  });
  await fc.assert(property, { seed: 5, numRuns: 20 });
});

test("a cut at any byte costs only the records that it touches, and what follows is read", async () => {
  const copy = await spoolOf(["first", "second"]);
  const firstEnd = HEADER + HEADER + "first".length;
  for (let size = 0; size < firstEnd + HEADER + "second".length; size++) {
    const { folder, log } = copy();
    truncateSync(log, size);
    const spool = await open(folder);
    await spool.append([Buffer.from("after")]);
    assert.deepEqual(await drain(spool), size < firstEnd ? ["after"] : ["first", "after"], `cut at ${size}`);
    await spool.close();
  }
});

test("damage to any byte costs that record alone, is reported, and its bytes are kept", async () => {
  const copy = await spoolOf(["first", "second", "third"]);
  const start = HEADER + HEADER + "first".length;
  const end = start + HEADER + "second".length;
  for (const at of [0, 9, ...Array.from({ length: end - start }, (_, offset) => start + offset)]) {
    const { folder, log } = copy();
    const bytes = readFileSync(log);
    bytes[at] ^= 0x40;
    writeFileSync(log, bytes);
    const spool = await open(folder);
    assert.deepEqual(await drain(spool), at < start ? ["first", "second", "third"] : ["first", "third"]);
    await spool.close();
    if (at < start) continue;
    assert.match(spool.reports.join(), /skipped a damaged record/);
    assert.deepEqual(
      readFileSync(join(folder, "damaged", readdirSync(join(folder, "damaged"))[0])),
      bytes.subarray(start, end),
    );
  }
});

test("a cursor past a tail that was cut off skips nothing new", async () => {
  const { folder, log } = (await spoolOf(["first", "second"]))();
  const readers = ["a", "slow"];
  let spool = await open(folder, { readers });
  await drain(spool);
  await spool.close();
  for (const later of logsIn(folder).slice(1)) rmSync(later);
  truncateSync(log, 20);
  spool = await open(folder, { readers });
  await spool.append([Buffer.from("new")]);
  assert.deepEqual(await drain(spool), ["new"]);
  await spool.close();
});

test("a missing or garbled cursor means a replay", async () => {
  const { folder } = (await spoolOf(["first", "second"]))();
  const cursor = join(folder, "a.cursor");
  for (const spoil of [
    () => {},
    () => rmSync(cursor),
    () => writeFileSync(cursor, Buffer.alloc(16, 1)),
    () => truncateSync(cursor, 5),
  ]) {
    spoil();
    const spool = await open(folder, { readers: ["a", "slow"] });
    assert.deepEqual(await drain(spool), ["first", "second"]);
    await spool.close();
  }
});

test("the slowest reader holds the segments and fills the spool", async () => {
  const folder = scratchFolder();
  const spool = await open(folder, { readers: ["a", "b"], maxBytes: 1000 });
  const append = () => spool.append([Buffer.alloc(150)]);
  for (let n = 0; n < 5; n++) await append();
  assert.equal((await drain(spool, "a")).length, 5);
  await assert.rejects(append(), SpoolUnavailableError);
  assert.match(spool.unavailableReason, /full/);
  assert.equal((await drain(spool, "b")).length, 5);
  assert.equal(spool.unavailableReason, undefined);
  await eventually(() => logsIn(folder).length === 1);
  await append();
  await spool.close();
});

test("a spool has one owner, also in a folder too deep for a socket's path", async () => {
  const folder = join(scratchFolder(), "deep".repeat(40));
  const outcomes = await Promise.allSettled([open(folder), open(folder), open(folder)]);
  const owners = outcomes.filter(({ value }) => value);
  assert.equal(owners.length, 1);
  assert.match(outcomes.find(({ reason }) => reason).reason.message, /in use by another process/);
  await owners[0].value.close();
  await (await open(folder)).close();
});

test("a spool of a later format is refused, and left as it is", async () => {
  const { folder, log } = (await spoolOf(["first"]))();
  const bytes = readFileSync(log);
  bytes.writeUInt32LE(2, 8);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, 12)), 12);
  writeFileSync(log, bytes);
  await assert.rejects(open(folder), /spool format 2/);
  assert.deepEqual(readFileSync(log), bytes);
});
