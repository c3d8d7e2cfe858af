import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { toTypeName } from "#lib/event/type-name.js";
import { bytes, counted, dataOf, fixture, useCollectors, vectors } from "./support.js";

const { start } = useCollectors();
const PATH = "/rest/1.0/event";
const JSON_TYPE = { "Content-Type": "application/json" };
const SMILE_TYPE = { "Content-Type": "application/json+smile" };
const THRIFT_TYPE = { "Content-Type": "application/thrift" };
const good = (n) => JSON.stringify({ eventName: "Good", payload: { n } });

async function takeStored(collector, type) {
  const events = await collector.stored(type);
  await collector.database.db.collection(`${type}_events`).deleteMany({});
  return events;
}

test("bodies from real encoders become their events", async (t) => {
  const collector = await start(t);
  const smile = vectors("smile").map(({ values, ...vector }) => ({
    ...vector,
    url: PATH,
    contentType: SMILE_TYPE["Content-Type"],
    events: values.flat().map(({ eventName, payload }) => ({ name: eventName, time: payload.eventDate, payload })),
  }));
  for (const { name, bytes, url, contentType, events } of [...smile, ...vectors("thrift"), ...vectors("tracker")]) {
    const reply = await collector.post(url, bytes, { "Content-Type": contentType });
    assert.deepEqual([reply.status, reply.text, reply.headers.get("warning")], [202, "", null], name);
    for (const eventName of new Set(events.map((event) => event.name))) {
      const stored = await takeStored(collector, toTypeName(eventName));
      const meant = events.filter((event) => event.name === eventName);
      assert.deepEqual(
        stored,
        meant.map((event, at) => ({ time: event.time ?? stored[at].time, data: dataOf(event) })),
        name,
      );
    }
  }
});

test("JSON comes alone, back to back or in an array, whatever it is declared as", async (t) => {
  const collector = await start(t);
  const both = `[${good(1)},\r\n${good(2)}]`;
  const bodies = [
    good(1) + good(2),
    `${good(1)}\n${good(2)}\n`,
    both,
    gzipSync(both),
    Buffer.from(`\ufeff${both}`, "utf16le"),
  ];
  for (const body of bodies) {
    for (const headers of [JSON_TYPE, {}]) {
      assert.equal((await collector.post(PATH, body, headers)).status, 202);
      assert.deepEqual(
        (await takeStored(collector, "good")).map(({ data }) => data.n),
        [1, 2],
      );
    }
  }
});

test("name and date stand in for what a body lacks", async (t) => {
  const collector = await start(t);
  const query = `${PATH}?name=api.Log-in&date=2009-01-02`;
  await collector.post(query, '{"payload":{"a":1}}{"a":2}{"payload":{"eventDate":"2010-01-01T00:00:00Z"}}', JSON_TYPE);
  await collector.post(query, bytes("0a 0001 0020000000000001 00"), THRIFT_TYPE);
  const time = Date.UTC(2009, 0, 2);
  assert.deepEqual(await collector.stored("api_Log_in"), [
    { time, data: { a: 1 } },
    { time, data: { a: 2 } },
    { time: Date.UTC(2010, 0), data: { eventDate: "2010-01-01T00:00:00Z" } },
    { time, data: { f1: 2n ** 53n + 1n } },
  ]);
});

test("values that JSON lacks keep their meaning", async (t) => {
  const collector = await start(t);
  await collector.post(
    PATH,
    '{"eventName":"V","payload":{"a":[9223372036854775807,9223372036854775808,1e999,1e3,"1e999"]}}{"eventName":"V","payload":[NaN,-Infinity]}',
  );
  const list = bytes("0f 0003 08 00000002 00000001 00000002");
  const map = bytes("0d 0004 06 0c 00000001 0007 02 0001 01 00");
  await collector.post(
    `${PATH}?name=V`,
    bytes("0b 0002", counted(bytes("ff00")), "04 0001 7ff8000000000000", list, map, "00"),
  );
  assert.deepEqual(await collector.storedData("v"), [
    { a: [2n ** 63n - 1n, "9223372036854775808", "1e999", 1000, "1e999"] },
    ["NaN", "-Infinity"],
    { f2: "/wA=", f1: "NaN", f3: [1, 2], f4: { 7: { f1: true } } },
  ]);
});

test("good JSON events outlive any bad one, which goes to quarantine", async (t) => {
  const collector = await start(t);
  const bad = [
    '{"payload":{"a":1}}',
    '{"eventName":"Bad","payload":7}',
    '{"eventName":"Bad","payload":{"eventDate":"never"}}',
    '{"eventName":"Bad","payload":{"eventGranularity":"OFTEN"}}',
    '{"eventName":"Bad","payload":{"a":nope}}',
    '{"eventName":"Bad","payload":{"a":1}',
    '{"eventName":"Bad","payload":{"a":"cut',
    '{"eventName":"Bad","payload":',
    '{"eventName":"Bad","payload":{"a":"\xff"}}',
    `{"eventName":"Bad","payload":${"[".repeat(100)}${"]".repeat(100)}}`,
    `{"eventName":"Bad","payload":${"[".repeat(100_000)}`,
    "junk",
  ];
  for (const piece of bad) {
    for (const body of [
      `${good(1)}\n${piece}\n${good(2)}\n${good(3)}`,
      `[${good(1)},${piece},${good(2)},${good(3)}]`,
    ]) {
      const reply = await collector.post(PATH, Buffer.from(body, "latin1"), JSON_TYPE);
      assert.equal(reply.status, 202);
      assert.match(
        reply.headers.get("warning"),
        /^199 \[3 successes\] \[1 failures\] \[event 2: .*kept in quarantine/,
        body.slice(0, 200),
      );
      assert.deepEqual(
        (await takeStored(collector, "good")).map(({ data }) => data.n),
        [1, 2, 3],
      );
    }
    assert.ok((await collector.quarantined()).some(({ input }) => input.toString("latin1") === `${piece}\n`));
  }
});

test("good Smile and Thrift events outlive a bad one too", async (t) => {
  const collector = await start(t);
  const smile = fixture("smile-01-hello.smile");
  const record = fixture("thrift-02-stream-one.thrift");
  const cases = [
    [SMILE_TYPE, bytes(smile, "c2", smile)],
    [SMILE_TYPE, bytes(smile, smile.subarray(0, 15), smile)],
    [SMILE_TYPE, bytes(smile, "fa 80 61", "f8".repeat(100), "f9".repeat(100), "fb", smile.subarray(4))],
    [THRIFT_TYPE, bytes(record, "deadbeef", record)],
    [THRIFT_TYPE, bytes(record, record.subarray(0, 24), record)],
  ];
  for (const [index, [headers, body]] of cases.entries()) {
    const reply = await collector.post(PATH, body, headers);
    assert.match(reply.headers.get("warning"), /^199 \[2 successes\] \[1 failures\]/, `case ${index}`);
    assert.equal((await takeStored(collector, "hello")).length, 2);
    assert.equal((await collector.quarantined()).length, index + 1);
  }
});

test("a body without one good event is refused, so that its sender keeps it", async (t) => {
  const collector = await start(t);
  const cases = [
    [PATH, JSON_TYPE, "", 400, /no event/],
    [PATH, JSON_TYPE, "[]", 400, /no event/],
    [PATH, JSON_TYPE, '{"eventName":"","payload":{}}', 400, /name is empty/],
    [PATH, JSON_TYPE, "{}".repeat(20_000), 400, /eventName is nothing/],
    [PATH, {}, fixture("thrift-01-bare-struct.thrift"), 400, /name=/],
    [PATH, {}, bytes("aced0005 7372"), 400, /Java objects/],
    [`${PATH}?name=A`, {}, bytes("0b 0001 7fffffff 00"), 400, /2147483647 more bytes/],
    [`${PATH}?name=A`, {}, bytes("0f 0001 02 7fffffff 00"), 400, /2147483647 elements/],
    [`${PATH}?name=A`, {}, bytes("0c0001".repeat(100_000)), 413, /max-nesting/],
    [PATH, SMILE_TYPE, bytes("3a290a05 fd 0f7f7f7fbf"), 400, /the input ends/],
    [PATH, SMILE_TYPE, bytes("3a290a01", "f8".repeat(100_000)), 413, /max-nesting/],
    [PATH, SMILE_TYPE, bytes("3a290a01 fa 34", "61".repeat(100_000), "fc 21", "4021".repeat(1000)), 413, /expand/],
  ];
  for (const [path, headers, body, status, cause] of cases) {
    const reply = await collector.post(path, body, headers);
    assert.match(reply.body.error, cause);
    assert.equal(reply.status, status);
  }
  assert.deepEqual(await collector.quarantined(), []);
});

test("quarantine is bounded, and the warning says when it had no room", async (t) => {
  const collector = await start(t, { "quarantine-max-bytes": 5000 });
  assert.match((await collector.post(PATH, `${good(1)} junk`)).headers.get("warning"), /kept in quarantine/);
  assert.match((await collector.post(PATH, `${good(2)} more junk`)).headers.get("warning"), /no room/);
  assert.deepEqual((await collector.get("/health")).body.events, { accepted: 2, refused: 1, dropped: 1 });
});

test("a retry with an idempotency key is stored once", async (t) => {
  const collector = await start(t);
  for (let tries = 0; tries < 2; tries++) await collector.post(PATH, good(1) + good(2), { "Idempotency-Key": "k" });
  assert.equal((await collector.stored("good")).length, 2);
});
