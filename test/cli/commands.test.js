import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { makeCertificate } from "../support/certificate.js";
import { countOf, event, storedData, storedEvents, TIME } from "../support/collecting.js";
import { freePort } from "../support/scratch.js";
import { cuboid } from "../support/servers.js";
import { eventually } from "../support/wait.js";
import { assertFails, jsonLines, parseLines, range, useStore } from "./support.js";

const rig = useStore();
const TOKEN = "a-long-token-for-the-tests";
const input = jsonLines([event("guarded", 1)]);
const COMMANDS = [
  ["send", "guarded"],
  ["import"],
  ["demo", "--days", "0.001", "--no-live"],
  ["query", "guarded"],
  ["tail", "guarded", "--start", "2020-01-01", "--limit", "1"],
  ["export"],
  ["types"],
];

test("send takes fields, JSON, or a pipe that stays open", async () => {
  const { succeed, start, run, db } = rig.store;
  await succeed(["send", "sent", "total=42.5", "zip=007", "tags=[1]", "note=a=b", "--time", TIME, "--id", "A"]);
  await succeed(["send", '{"type": "sent", "data": 2}']);
  const [first, second] = await storedEvents(db, "sent");
  assert.deepEqual([first.id, first.data, second.data], ["A", { total: 42.5, zip: "007", tags: [1], note: "a=b" }, 2]);

  const piped = start(["send", "piped", "-"]);
  piped.process.stdin.write('{"n": 1}\n');
  await eventually(() => countOf(db, "piped"));
  piped.process.stdin.end('oops\n{"n": 2}');
  assertFails(
    { code: await piped.exited, stderr: piped.stderr },
    1,
    /line 2: invalid JSON.*\n.*1 event refused, and 2 sent/,
  );
  assert.deepEqual((await storedData(db, "piped")).map(({ n }) => n).sort(), [1, 2]);

  assertFails(await run(["send", "Sent"]), 1, /invalid type/);
  assertFails(await run(["send", "sent", "total"]), 2, /name=value/);
});

test("query gives a metric as CSV, as JSON, or as a table with sparklines", async () => {
  const { succeed, run, server } = rig.store;
  await server.put(range(3).map((n) => event("hit", { host: "a", ms: n * 7 }, { time: Date.parse(TIME) + n * 6e4 })));
  const args = ["query", "max(hit(ms)).by(host)", "--start", TIME, "--stop", "2026-01-05T09:34Z", "--step", "1m"];
  const { stdout } = await succeed(args);
  assert.match(stdout, /^time,host,value\n2026-01-05T09:30:00.000Z,a,0\n.*,a,7\n.*,a,14\n.*,a,\n$/);
  const rows = JSON.parse((await succeed([...args, "--format", "json"])).stdout);
  assert.deepEqual(rows[0], { time: TIME, value: 0, group: { host: "a" } });
  assert.match(
    (await succeed([...args, "--format", "table"])).stdout,
    /^HOST +MIN +MEAN +MAX +LAST\na +0 +7 +14 +- +▁▅█\n/,
  );
  assert.match(
    (await succeed([...args, "--step", "all", "--format", "table"])).stdout,
    /^TIME +HOST +VALUE\n2026-01-05T09:30:00.000Z +a +14\n$/,
  );

  assertFails(await run(["query", "max(hit(ms)"]), 1, /invalid expression: at position 11/);
  assertFails(await run(["query", "count(hit)", "--start", "-1y", "--step", "1s"]), 1, /over 10,000 buckets/);
  assertFails(await run(["query", "hit", "--step", "1m"]), 2, /for a metric/);
});

test("query gives the newest events and says so, or all from --start", async () => {
  const { succeed, server } = rig.store;
  await server.put(range(150).map((n) => event("row", { n }, { time: Date.parse(TIME) + n })));
  const newest = await succeed(["query", "row(n)", "--format", "jsonl"]);
  assert.deepEqual(
    parseLines(newest.stdout).map(({ data }) => data.n),
    range(150).slice(50),
  );
  assert.match(newest.stderr, /newest 100 events/);
  assert.equal((await succeed(["query", "row(n)", "--start", TIME])).stdout.split("\n").length, 152);
});

test("an event's text never comes out as a control character or a formula", async () => {
  const { succeed, server } = rig.store;
  await server.put([event("wild", { text: "=1+1\x1b[2J\x9b\r" })]);
  const metric = ["query", "count(wild).by(text)", "--start", TIME, "--stop", "2026-01-06", "--step", "1d"];
  const tail = ["tail", "wild(text)", "--start", TIME, "--limit", "1"];
  const runs = [
    ["query", "wild(text)"],
    metric,
    ["query", "wild(*)", "--format", "table"],
    [...metric, "--format", "table"],
    [...tail, "--format", "table"],
    tail,
  ];
  for (const [index, args] of runs.entries()) {
    const { stdout } = await succeed(args);
    assert.match(stdout, index < 2 ? /'=1\+1/ : /=1\+1/);
    assert.doesNotMatch(stdout, /[^\P{Cc}\n]/u);
  }
});

test("tail prints what passes as it comes, and gives up on an evaluator that stays away", async () => {
  const { start, server } = await rig.open();
  const tail = start(["tail", "live(path).ge(status,500)", "--start", "-1m", "--delay", "2s", "--timeout", "5s"]);
  await eventually(async () => {
    await server.put([200, 500].map((status) => event("live", { path: `/${status}`, status }, { time: Date.now() })));
    return tail.stdout.includes("\n");
  });
  await server.kill();
  assertFails({ code: await tail.exited, stderr: tail.stderr }, 3, /trying again\ncuboid: no answer/);
  assert.deepEqual(new Set(parseLines(tail.stdout).map(({ data }) => data.path)), new Set(["/500"]));
});

test("demo doubles nothing when run twice, keeps events coming, and its hints run", async () => {
  const { succeed, start, db } = rig.store;
  const { stdout } = await succeed(["demo", "--days", "0.1", "--no-live"]);
  const past = { t: { $lt: new Date(Date.now() - 6e5) } };
  const count = () => db.collection("request_events").countDocuments(past);
  const before = await count();
  assert.ok(before > 1000);

  const again = start(["demo", "--days", "0.1"]);
  await again.printed((text) => text.includes("Ctrl-C"));
  assert.equal(await count(), before);
  const now = new Date();
  await eventually(() => db.collection("request_events").countDocuments({ t: { $gt: now } }));
  await again.stop("SIGINT");
  for (const [, expression, flags] of stdout.matchAll(/cuboid query '(.*)' (.*)/g))
    assert.match((await succeed(["query", expression, ...flags.split(" ")])).stdout, /^time,/);
});

test("each command works with a token over TLS, and ends at once without either", async () => {
  const { cert, key } = makeCertificate();
  const tokens = [{ token: TOKEN, scopes: ["read", "write"] }];
  const { run, succeed } = await rig.open({ "tls-cert": cert, "tls-key": key, tokens });
  const env = { NODE_EXTRA_CA_CERTS: cert, CUBOID_TOKEN: TOKEN };
  for (const args of COMMANDS) {
    const [wrong] = await Promise.all([
      run([...args, "--token", "wrong"], { env, input }),
      succeed(args, { env, input }),
    ]);
    assertFails(wrong, 1, /--token/);
  }
  await succeed(["tail", "count(guarded)", "--start", "-1m", "--limit", "1"], { env });
  for (const args of [COMMANDS[0], COMMANDS[3]]) assertFails(await run(args), 3, /NODE_EXTRA_CA_CERTS/);
});

test("each command has an example, and exits with 3 if no server is there", async () => {
  const url = `127.0.0.1:${await freePort()}`;
  for (const args of COMMANDS) {
    const [help, away] = await Promise.all([cuboid([args[0], "--help"]), cuboid([...args, "--url", url], { input })]);
    assert.match(help.stdout, new RegExp(`Examples?:\n  cuboid ${args[0]}`));
    assertFails(away, 3, /^cuboid: no answer from .*ECONNREFUSED/);
  }
});

test("the other server's port is told apart, and a frozen server is given up", async () => {
  const { run, server } = await rig.open();
  assertFails(await run(["send", "a", "--url", server.evaluatorUrl]), 1, /collector's address/);
  assertFails(await run(["query", "a", "--url", server.url]), 1, /evaluator's address/);
  server.process.kill("SIGSTOP");
  for (const args of [["send", "a"], ["query", "a"], ["types"], ["status", "--url", server.url]])
    assertFails(await run([...args, "--timeout", "200ms"]), 3, /no answer/);
});

test("work may outlast --timeout while the server shows signs of life", async (t) => {
  const held = [];
  const server = createServer((request, response) => {
    if (request.method !== "HEAD") return held.push(response);
    response.end();
    // Six probes are half as long again as the timeout.
    if (held.push(response) === 7) held[0].setHeader("Content-Type", "application/json").end('{"created": true}');
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const url = `127.0.0.1:${server.address().port}`;
  const { stdout, stderr } = await cuboid(["index", "add", "a", "b", "--url", url, "--timeout", "3s"]);
  assert.match(stdout, /^Indexed/, stderr);
});

test("status shows what the feed has dropped", async () => {
  const feed = { "feed-url": `stomp://127.0.0.1:${await freePort()}`, "feed-topics": ["tick"] };
  const { server, succeed } = await rig.open({ ...feed, "feed-max-backlog-bytes": 1000 });
  await eventually(async () => {
    await server.put(range(100).map((n) => event("tick", n)));
    const [head, , row] = (await succeed(["status", "--url", server.url])).stdout.split("\n").slice(5);
    return Number.parseInt(row.slice(head.indexOf("DROPPED")), 10) >= 100;
  });
});
