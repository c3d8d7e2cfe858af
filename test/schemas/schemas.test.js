import assert from "node:assert/strict";
import { test } from "node:test";
import { bytes, logCall, scribe, useCollectors } from "../collector/ning/support.js";
import { cuboid } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const bench = useCollectors();
const { start } = bench;
const jsonSchema = { type: "object", required: ["ms"], properties: { ms: { type: "integer", minimum: 0 } } };
const visit = (data) => ({ type: "visit", time: "2026-01-05T09:30:00Z", data });
const setSchema = (collector, schema, headers) => collector.request("PUT", "/1.0/schemas/visit", schema, headers);

test("Goodwill's schemas, imported by the command, name numbered fields", async (t) => {
  const collector = await start(t, { "scribe-port": 0 });
  const run = (args, input) => cuboid(["schema", ...args, "--url", collector.url], { input });
  const field = (name, type, position) => ({
    name,
    type,
    position,
    description: "",
    sql: { type: "varchar", length: 255 },
  });
  const goodwill = {
    types: [{ name: "Visit", sinkAddInfo: "", schema: [field("url", "string", 1), field("from", "IP", 3)] }],
  };
  assert.match((await run(["import"], JSON.stringify(goodwill))).stdout, /saved the schemas of: visit/);

  await collector.get("/1?v=Visit,s/a,47,xip");
  await collector.post("/rest/1.0/event?name=Visit", bytes("08 0003 c0a80101 00"));
  await scribe(collector, logCall([["Visit", "/b"]]));
  await collector.post("/rest/1.0/event?name=Visit", { f1: "named by its sender" });
  assert.deepEqual(await collector.storedData("visit"), [
    { url: "/a", f2: 7, from: "127.0.0.1" },
    { from: "192.168.1.1" },
    { url: "/b" },
    { f1: "named by its sender" },
  ]);

  const exported = (await run(["list", "--json"])).stdout;
  assert.match((await run(["list"])).stdout, /visit +2 +-/);
  assert.equal((await run(["delete", "visit"])).code, 0);
  assert.match((await run(["show", "visit"])).stderr, /has no schema/);
  await run(["import"], exported);
  assert.deepEqual(JSON.parse((await run(["show", "visit"])).stdout), JSON.parse(exported).schemas[0]);
  assert.match((await run(["set", "visit"], '{"feilds":[]}')).stderr, /did you mean fields/);
});

test("the command's JSON spells out control characters", async (t) => {
  const collector = await start(t);
  await setSchema(collector, { jsonSchema: { title: "\x9b2J" } });
  for (const args of [
    ["show", "visit"],
    ["list", "--json"],
  ])
    assert.match((await cuboid(["schema", ...args, "--url", collector.url])).stdout, /"\\u009b2J"/);
});

test("a JSON Schema warns or refuses, on every way in", async (t) => {
  const collector = await start(t);
  await setSchema(collector, { jsonSchema });
  await collector.put(visit({ ms: -1 }));
  assert.match((await collector.get("/metrics")).text, /schema_violations_total{type="visit",check="warn"} 1/);
  await eventually(() => collector.stdout.includes("data/ms must be >= 0"));

  await setSchema(collector, { jsonSchema, check: "refuse", fields: [{ name: "ms", position: 1 }] });
  const refused = await collector.post("/1.0/event/put", [visit({ ms: 1 }), visit({})]);
  assert.equal(refused.status, 400);
  assert.match(refused.body.error, /event 2 fails the schema of visit: data must have required property 'ms'/);
  assert.equal((await collector.get("/1?v=Visit,sslow")).status, 400);
  assert.equal((await collector.get("/1?v=Visit,89007199254740993")).status, 202);
  const batch = await collector.post("/rest/1.0/event?name=Visit", '{"ms":2}{"ms":"x"}{"ms":3}');
  assert.match(batch.headers.get("warning"), /\[2 successes\] \[1 failures\] \[event 2: invalid data: it fails/);
  assert.deepEqual(
    (await collector.storedData("visit")).map(({ ms }) => ms),
    [-1, 9007199254740993n, 2, 3],
  );
  await collector.put({ ...visit({}), type: "other" });
});

test("a bad schema is refused with its cause, and a token's types are kept to", async (t) => {
  const tokens = [
    { token: "all", scopes: ["admin", "read"] },
    { token: "other", scopes: ["admin", "read"], types: ["other"] },
    { token: "writer", scopes: ["write"] },
  ];
  const collector = await start(t, { tokens });
  const as = (token) => ({ Authorization: `Bearer ${token}` });
  const causes = [
    [{ type: "other" }, /for the type other/],
    [jsonSchema, /no member "required"/],
    [{ check: "refuse" }, /needs a jsonSchema/],
    [{ jsonSchema: { type: "nope" } }, /can't be compiled/],
    [{ jsonSchema: { $ref: "urn:elsewhere" } }, /can't be compiled/],
    [{ jsonSchema: { $schema: "http://json-schema.org/draft-04/schema#" } }, /use draft-07/],
    [{ jsonSchema: { $schema: { toString: 1 } } }, /use draft-07/],
    [
      {
        fields: [
          { name: "a", position: 1 },
          { name: "b", position: 1 },
        ],
      },
      /two fields have the position 1/,
    ],
    [{ fields: [{ name: "f2", position: 1 }] }, /is kept for/],
    [{ fields: [{ name: "a", type: "blob" }] }, /use one of BOOLEAN/],
  ];
  for (const [schema, cause] of causes) assert.match((await setSchema(collector, schema, as("all"))).body.error, cause);
  for (const $schema of ["http://json-schema.org/draft-07/schema#", "https://json-schema.org/draft/2019-09/schema"])
    assert.equal((await setSchema(collector, { jsonSchema: { $schema } }, as("all"))).status, 200);
  for (const token of ["other", "writer"]) assert.equal((await setSchema(collector, {}, as(token))).status, 403);
  assert.equal((await collector.post("/1.0/schemas", { type: "visit" }, as("other"))).status, 403);
  assert.deepEqual((await collector.get("/1.0/schemas", as("other"))).body, { schemas: [] });
});

test("schemas reach other collectors, and hold while MongoDB is down, also through a restart", async (t) => {
  const first = await start(t);
  const second = await start(t, { acknowledge: "spooled" }, first.database);
  await setSchema(first, { jsonSchema, check: "refuse" });
  await eventually(async () => (await second.get("/1.0/schemas/visit")).status === 200);
  await bench.mongod.kill();
  await first.kill();
  const restarted = await start(t, first.config, first.database);
  for (const collector of [second, restarted]) {
    assert.equal((await collector.post("/1.0/event/put", visit({}))).status, 400);
    assert.equal((await collector.post("/1.0/event/put", visit({ ms: 1 }))).status, 200);
  }
  assert.equal((await setSchema(restarted, {})).status, 503);
});
