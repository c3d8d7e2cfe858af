import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { stringifyJson } from "#lib/json/json.js";
import { useCollectors } from "../collector/ning/support.js";
import { filesUnder } from "../collector/sinks/archive/support.js";
import { mavenClassPath } from "../support/peers.js";
import { scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";
import { java, NEEDS_JAVA, outputOf } from "./ning/java.js";

const { start } = useCollectors();

for (const format of ["SMILE", "JSON"]) {
  test(`eventtracker sends ${format}, and forgets what was taken`, NEEDS_JAVA, async (t) => {
    const classPath = mavenClassPath("eventtracker", [
      ...["common", "http", "smile"].map((part) => `com.ning:metrics.eventtracker-${part}:4.1.2`),
      "com.ning:metrics.serialization-smile:2.2.2",
      "org.slf4j:slf4j-nop:1.6.4",
    ]);
    const collector = await start(t);
    const spool = scratchFolder();
    const tracker = java("Tracker", classPath, [collector.portOf("http"), format, spool]);
    t.after(() => tracker.kill());
    await eventually(async () => {
      assert.ok(tracker.alive, tracker.stderr);
      return (await collector.stored("pageView")).length === 2000 && filesUnder(spool).length === 0;
    });
    for (const [n, event] of (await collector.stored("pageView")).entries()) {
      const time = 1230865445006 + n;
      const data = {
        eventDate: time,
        eventGranularity: "DAILY",
        n,
        url: `/é/${n % 7}`,
        big: 2n ** 63n - 1n - BigInt(n),
      };
      assert.deepEqual(event, { time, data });
    }
  });
}

/** Pairs of a value for the encoder and what it should become. */
function randomValues() {
  const same = (arbitrary) => arbitrary.map((value) => [value, value]);
  const text = fc.oneof(
    fc.string({ maxLength: 90, size: "max" }),
    fc.string({ unit: "binary", maxLength: 30, size: "max" }),
    fc.nat(1500).map((n) => `s${n}`),
  );
  const floating = (tag, arbitrary) =>
    arbitrary
      .filter((value) => value !== 0)
      .map((value) => [{ [tag]: String(value) }, Number.isFinite(value) ? value : String(value)]);
  const integer = (value) =>
    BigInt.asIntN(64, value) !== value ? String(value) : Number.isSafeInteger(Number(value)) ? Number(value) : value;
  const scalar = fc.oneof(
    { weight: 6, arbitrary: same(text) },
    same(fc.oneof(fc.boolean(), fc.constant(null), fc.integer(), fc.integer({ min: -20, max: 20 }))),
    fc.oneof(fc.bigInt(-(2n ** 64n), 2n ** 64n), fc.bigInt()).map((value) => [value, integer(value)]),
    floating("$float", fc.float()),
    floating("$double", fc.double()),
    fc
      .tuple(fc.integer(), fc.integer({ min: -5, max: 20 }))
      .map(([n, scale]) => [{ $decimal: `${n}e${-scale}` }, Number(`${n}e${-scale}`)]),
    fc
      .uint8Array({ maxLength: 30, size: "max" })
      .map((bytes) => Buffer.from(bytes).toString("base64"))
      .map((base64) => [{ $binary: base64 }, base64]),
  );
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      scalar,
      fc.array(tie("value")).map((items) => [0, 1].map((side) => items.map((item) => item[side]))),
      fc
        .array(fc.tuple(text, tie("value")))
        .map((members) => [0, 1].map((side) => Object.fromEntries(members.map(([key, item]) => [key, item[side]])))),
    ),
  })).value;
}

test("random JSON comes through Jackson's Smile encoder, under every mix of its features", NEEDS_JAVA, async (t) => {
  const classPath = mavenClassPath("smile", [
    "com.fasterxml.jackson.dataformat:jackson-dataformat-smile:2.17.2",
    "com.fasterxml.jackson.core:jackson-databind:2.17.2",
  ]);
  // Each body has more strings than the shared tables hold.
  const values = fc.sample(randomValues(), { seed: 2009, numRuns: 16 * 300 });
  const bodies = Array.from({ length: 16 }, (_, body) =>
    stringifyJson(
      values.slice(body * 300, body * 300 + 300).map(([value]) => ({ eventName: "R", payload: { value } })),
    ),
  );
  const collector = await start(t);
  for (const line of (await outputOf(java("SmileEncoder", classPath), bodies.join("\n"))).trim().split("\n")) {
    const reply = await collector.post("/rest/1.0/event", Buffer.from(line, "base64"), {
      "Content-Type": "application/json+smile",
    });
    assert.deepEqual([reply.status, reply.headers.get("warning")], [202, null]);
  }
  const stored = await collector.storedData("r");
  assert.equal(stored.length, values.length);
  for (const [index, { value }] of stored.entries())
    assert.equal(stringifyJson(value), stringifyJson(values[index][1]));
});

test("Apache Thrift's client can call Scribe's Log and fb303", NEEDS_JAVA, async (t) => {
  const classPath = mavenClassPath("scribe", [
    "org.apache.thrift:libthrift:0.7.0",
    "org.apache.thrift:libfb303:0.7.0",
    "org.slf4j:slf4j-nop:1.5.8",
  ]);
  const collector = await start(t, { "scribe-port": 0 });
  const answers = await outputOf(java("ScribeClient", classPath, [collector.portOf("scribe")]));
  assert.equal(answers, "[0, Cuboid, ALIVE, 2, 2, {}, true, -1]\n[0, Cuboid, ALIVE, 4, 4, {}, true, -1]\n");
  const events = [
    { time: 1230865445006, data: { f1: -(2n ** 63n), f3: { é: [0.25, "-Infinity"] } } },
    { time: 1230865445007, data: { f1: "plain: text" } },
  ];
  assert.deepEqual(await collector.stored("hello"), [...events, ...events]);
});
