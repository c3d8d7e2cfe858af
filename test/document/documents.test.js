import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { test } from "node:test";
import { decompressSync } from "cuboid/lzf";
import fc from "fast-check";
import { Long } from "mongodb";
import { parseJson, stringifyJson } from "#lib/json/json.js";
import { event, storedData, storedEvents, TIME, useCollector } from "../support/collecting.js";

const rig = useCollector();
const prose = (length) => "all work and no play ".repeat(length).slice(0, length);
const noise = (bytes) => createHash("shake256", { outputLength: bytes }).digest("base64");

async function documentOf(type, data, { collector, db } = rig) {
  await collector.put(stringifyJson(event(type, data)));
  assert.deepEqual(await storedData(db, type), [data]);
  return db.collection(`${type}_events`).findOne();
}

test("data comes back exactly", async () => {
  const texts = [
    '{"signed":-9223372036854775808,"unsigned":18446744073709551615,"just":9007199254740993,"double":1.5e+300}',
    '{"content-type":"a","http.status":200,"":1,"constructor":{"__proto__":{"toBSON":1}},"__proto__":7}',
    '{"link":{"$ref":"a","$id":1},"fake":{"_bsontype":"Long"},"plain":1}',
    '{"$ref":"a","$id":1}',
    '{"constructor":[{"a":1}],"hasOwnProperty":[{"b":[{}]}]}',
    '{"_bsontype":"ObjectId"}',
    '{"nul\\u0000key":"nul\\u0000value"}',
    '{"lone":"\\ud800","emoji":"😀","ключ":"\\uffff"}',
    "18446744073709551616",
    '"text"',
    "[[],{},null,false]",
    "null",
  ];
  await rig.collector.put(texts.map((text) => `{"type":"exact","time":0,"data":${text}}`).join("\n"));
  assert.deepEqual(
    await storedData(rig.db, "exact"),
    texts.map((text) => parseJson(text)),
  );
  const [first, second, third] = await rig.db.collection("exact_events").find().toArray();
  assert.deepEqual([first.d.just, first.z], [Long.fromString("9007199254740993"), ["unsigned"]]);
  assert.deepEqual([second.d["http.status"], second.z], [200, undefined]);
  assert.deepEqual([third.d.plain, third.z], [1, ["link", "fake"]]);
});

test("any JSON comes back, whatever is packed", async (t) => {
  const { db, collector } = await rig.own(t, { "blob-threshold": 24 });
  const key = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("$ref", "$id", "a.b", "_bsontype", "\0", "0"));
  const values = [
    fc.integer(),
    fc.float({ min: 1, max: 1e9, noNaN: true }),
    fc.bigInt({ min: 2n ** 53n, max: 2n ** 65n }),
    fc.nat(99).map(prose),
    key,
  ];
  const samples = fc.sample(fc.anything({ key, values: [...values, fc.constant(null), fc.boolean()], maxDepth: 3 }), {
    seed: 4,
    numRuns: 1500,
  });
  const expected = samples.map((sample) => parseJson(stringifyJson(sample)));
  await collector.put(stringifyJson(samples.map((data) => event("any", data))));
  assert.deepEqual(await storedData(db, "any"), expected);
  await collector.put(stringifyJson(samples.map((_, id) => event("replaced", null, { id }))));
  await collector.put(stringifyJson(samples.map((data, id) => event("replaced", data, { id }))));
  assert.deepEqual(await storedData(db, "replaced"), expected);
});

test("a member is packed from the threshold on, as LZF of its JSON", async () => {
  const { d, z } = await documentOf("member", { at: prose(1022), below: prose(1021), noise: noise(3000), small: 1 });
  assert.deepEqual(z, ["at"]);
  assert.equal(d.at.sub_type, 0x80);
  assert.equal(decompressSync(d.at.value()).toString(), JSON.stringify(prose(1022)));
  assert.deepEqual([d.below, d.noise, d.small], [prose(1021), noise(3000), 1]);
  const index = (await rig.db.collection("member_events").indexes()).find(({ name }) => name === "z_1_t_1");
  assert.deepEqual(index.partialFilterExpression, { z: { $exists: true } });
});

test("data is packed whole if it is no object, or stays large", async () => {
  assert.equal((await documentOf("list", Array(500).fill("item"))).z, true);
  const wide = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`m${n}`, prose(500)]));
  assert.equal((await documentOf("wide", wide)).z, true);
});

test("an event is refused only if it is too large even when packed", async () => {
  assert.deepEqual((await documentOf("huge", { text: "abcdefgh".repeat(2.5e6) })).z, ["text"]);
  await documentOf("large", { text: randomBytes(11e6).toString("base64") });
  const { status, body } = await rig.collector.post(
    "/1.0/event",
    event("huge", { text: randomBytes(14e6).toString("base64") }),
  );
  assert.equal(status, 413);
  assert.match(body.error, /^event too large: event 1/);
});

test("compression can be turned off", async (t) => {
  assert.equal(
    (await documentOf("off", { text: prose(50_000) }, await rig.own(t, { "blob-threshold": null }))).z,
    undefined,
  );
});

test("the last event of an id wins, also inside one batch", async () => {
  const ids = ["a", "$d", "", 1, 1.5, 2n ** 62n, false, { "a.b": [1] }];
  await rig.collector.put(
    stringifyJson([1, 2].flatMap((version) => ids.map((id) => event("ids", { version }, { id })))),
  );
  await rig.collector.put([event("ids", { literal: "$d" }, { id: "a" }), event("ids", 3, { id: null })]);
  const stored = new Map(
    (await storedEvents(rig.db, "ids")).map(({ id, time, data }) => [stringifyJson(id), { time, data }]),
  );
  assert.equal(stored.size, ids.length + 1);
  for (const id of ids) {
    assert.deepEqual(stored.get(stringifyJson(id)), {
      time: Date.parse(TIME),
      data: id === "a" ? { literal: "$d" } : { version: 2 },
    });
  }
});
