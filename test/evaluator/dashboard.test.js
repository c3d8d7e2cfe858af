import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { event } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { scratchFolder } from "../support/scratch.js";
import { startCollector, startEvaluator } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const EVERY_SCOPE = ["read", "write"];
const as = (token) => ({ authorization: `Bearer ${token}` });
const board = (more) => ({ version: 1, name: "Shop", charts: [{ expression: "count(order)" }], ...more });

let mongod;
let database;
let evaluator;

before(async () => {
  mongod = await Mongod.start();
  database = mongod.database();
  evaluator = await startEvaluator({ "mongo-url": database.url, "http-port": 4321 });
});
after(() => Promise.all([evaluator.kill(), mongod.stop()]));

const put = (id, body) => evaluator.request("PUT", `/1.0/boards/${id}`, body);
const remove = (id, revision) => evaluator.request("DELETE", `/1.0/boards/${id}?revision=${revision}`);

async function another(t, config) {
  const other = await startEvaluator({ "mongo-url": mongod.database().url, ...config });
  t.after(() => other.kill());
  return other;
}

test("a board is stored with its defaults, listed, sent back as read, and deleted", async () => {
  const { updated, ...saved } = (await put("kept", board({ name: "$<b>\0" }))).body;
  const charts = [{ title: "", expression: "count(order)", view: "line", width: 6 }];
  assert.deepEqual(saved, { id: "kept", version: 1, name: "$<b>\0", range: "6h", charts, revision: 1 });
  assert.deepEqual((await evaluator.get("/1.0/boards")).body, [
    { id: "kept", name: saved.name, revision: 1, updated, charts: 1 },
  ]);
  const read = (await evaluator.get("/1.0/boards/kept")).body;
  assert.deepEqual(read, { ...saved, updated });
  assert.equal((await put("kept", read)).body.revision, 2);
  assert.equal((await remove("kept", 2)).status, 200);
  assert.equal((await evaluator.get("/1.0/boards/kept")).status, 404);
  assert.equal((await remove("kept", 2)).status, 404);
});

test("of saves from the same revision, one wins and the others are told", async () => {
  for (const revision of [0, 1]) {
    const replies = await Promise.all([..."abcdef"].map((name) => put("raced", board({ name, revision }))));
    assert.deepEqual(replies.map(({ status }) => status).sort(), [200, 409, 409, 409, 409, 409]);
    assert.deepEqual(
      (await evaluator.get("/1.0/boards/raced")).body,
      replies.find(({ status }) => status === 200).body,
    );
  }
  const { status, body } = await remove("raced", 1);
  assert.deepEqual([status, body.error, body.revision], [409, "board changed", 2]);
  await remove("raced", 2);
  assert.match((await put("raced", board({ revision: 2 }))).body.message, /has been deleted/);
});

test("a bad board is refused with the place of its fault", async () => {
  const withChart = (chart) => board({ charts: [{ expression: "count(order)", ...chart }] });
  for (const [body, message] of [
    [[], /^the board is \[\], and must be an object/],
    [board({ version: 2 }), /^version is 2/],
    [board({ name: " " }), /^name is/],
    [board({ colour: "red" }), /unknown member "colour"/],
    [board({ range: "2026-01-06T00:00Z/2026-01-05T00:00Z" }), /^range is/],
    [board({ revision: -1 }), /^revision is -1/],
    [board({ charts: Array(101).fill({ expression: "1" }) }), /at most 100/],
    [withChart({ expression: "count(" }), /^charts\[0\]\.expression, at position 6/],
    [withChart({ view: "pie" }), /^charts\[0\]\.view is "pie"/],
    [withChart({ width: 13 }), /^charts\[0\]\.width/],
    [withChart({ step: "soon" }), /^charts\[0\]\.step/],
    [withChart({ unit: "furlong" }), /^charts\[0\]\.unit/],
    [withChart({ compare: "before" }), /^charts\[0\]\.compare/],
    [withChart({ more: [{ expression: "sum(" }] }), /^charts\[0\]\.more\[0\]\.expression, at position 4/],
    [board({ tz: "Mars/Base" }), /^tz is "Mars\/Base"/],
    [board({ variables: ["a b"] }), /^variables\[0\] is "a b"/],
    [withChart({ top: 0 }), /^charts\[0\]\.top/],
  ]) {
    const reply = await put("bad", body);
    assert.deepEqual([reply.status, reply.body.error], [400, "invalid board"]);
    assert.match(reply.body.message, message);
  }
  assert.equal((await put("a.b", board())).body.error, "invalid id");
  assert.equal((await put("bad", " ".repeat(2 ** 20 + 1))).body.error, "board too large");
  assert.equal((await evaluator.get("/1.0/boards/bad")).status, 404);
});

test("a token for some types reaches only the boards that keep to them", async (t) => {
  const tokens = [
    { token: "all", scopes: EVERY_SCOPE },
    { token: "orders", scopes: EVERY_SCOPE, types: ["order"] },
  ];
  const locked = await another(t, { tokens });
  const call = async (method, path, body) =>
    (await locked.request(method, `/1.0/boards/${path}`, body, as("orders"))).status;
  const mixed = board({ charts: [{ expression: "count(order) / count(salary)" }] });
  await locked.request("PUT", "/1.0/boards/mixed", mixed, as("all"));
  assert.equal(await call("PUT", "own", board()), 200);
  assert.equal(await call("PUT", "other", mixed), 403);
  const hidden = board({ charts: [{ expression: "count(order)", more: [{ expression: "count(salary)" }] }] });
  assert.equal(await call("PUT", "other", hidden), 403);
  assert.equal(await call("GET", "mixed"), 403);
  assert.equal(await call("PUT", "mixed", board({ revision: 1 })), 403);
  assert.equal(await call("DELETE", "mixed?revision=1"), 403);
  assert.deepEqual(
    (await locked.get("/1.0/boards", as("orders"))).body.map(({ id }) => id),
    ["own"],
  );
});

test("the status follows a collector as it runs, stops and falls silent", async (t) => {
  const status = async () => (await evaluator.get("/1.0/status")).body;
  const first = await status();
  assert.deepEqual([first.collectorPort, first.database.status, first.collectors], [4321, "ok", []]);
  const collector = await startCollector({ "mongo-url": database.url });
  t.after(() => collector.kill());
  await collector.put(event("order", 1));
  await eventually(async () => (await status()).collectors[0].state === "running");
  collector.process.kill("SIGTERM");
  await collector.exited;
  const stopped = await eventually(async () => (await status()).collectors.find(({ state }) => state === "stopped"));
  assert.equal(stopped.health.events.accepted, 1);
  const aMinuteAgo = new Date(Date.now() - 60_000);
  await database.db.collection("cuboid_collectors").updateOne({}, { $set: { stopped: false, at: aMinuteAgo } });
  assert.equal((await status()).collectors[0].state, "silent");
});

test("without its database, the evaluator still serves the page and tells why", async (t) => {
  const { url } = await Mongod.prepare();
  const alone = await another(t, { "mongo-url": `${url}/absent` });
  const { status, body } = await alone.get("/1.0/status");
  assert.deepEqual([status, body.database.status], [200, "unavailable"]);
  assert.match(body.database.error, /\w/);
  assert.equal((await alone.get("/1.0/boards")).status, 503);
  assert.equal((await alone.get("/")).status, 200);
});

test("the page and all that it loads are under 150 KB gzipped, and are sent once", async () => {
  const page = await evaluator.get("/");
  assert.match(page.text, /<title>Cuboid/);
  assert.match(
    page.headers.get("content-security-policy"),
    /^default-src 'none'; script-src 'self'; style-src 'self';/,
  );
  const paths = ["/", ...[...page.text.matchAll(/(?:src|href)="(.*?)"/g)].map(([, path]) => path)];
  assert.equal(paths.length, 5);
  let bytes = 0;
  for (const path of paths) {
    const { status, headers, text } = await evaluator.get(path);
    assert.deepEqual([status, headers.get("content-encoding")], [200, "gzip"]);
    assert.equal((await evaluator.get(path, { "if-none-match": headers.get("etag") })).status, 304);
    const plain = await evaluator.get(path, { "accept-encoding": "gzip;q=0" });
    assert.deepEqual([plain.headers.get("content-encoding"), plain.text], [null, text]);
    bytes += Number(headers.get("content-length"));
  }
  assert.ok(bytes < 150_000, `${bytes} bytes`);
  assert.match((await evaluator.get("/cuboid/licenses.txt")).text, /^preact\n.*MIT.*^uplot\n.*MIT/ms);
});

test("a user's own index.html takes /, and the dashboard stays at /cuboid", async (t) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "index.html"), "mine");
  const other = await another(t, { "static-dir": folder });
  assert.equal((await other.get("/")).text, "mine");
  assert.match((await other.get("/cuboid")).text, /<title>Cuboid/);
  assert.equal((await fetch(`${other.url}/cuboid/`)).url, `${other.url}/cuboid`);
});
