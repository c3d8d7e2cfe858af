import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { keys } from "#lib/server/config/keys.js";
import { countOf, event, useCollector } from "../support/collecting.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { cuboid, Server } from "../support/servers.js";
import { openSocket } from "../support/sockets.js";
import { eventually } from "../support/wait.js";

const rig = useCollector();

async function failure(config, options) {
  const server = new Server("collector", { "mongo-url": rig.collector.config["mongo-url"], ...config }, options);
  assert.equal(await server.exited, 1);
  assert.match(server.stderr, /^cuboid: [^\n]+\n$/);
  return server.stderr + server.stdout;
}

function fileOf(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

test("the first lines say which database it uses and where it listens", () => {
  const [database, listening] = rig.collector.lines;
  assert.match(database.message, /^database: mongodb:\/\/127.0.0.1:\d+\/test1 \(MongoDB \d/);
  assert.match(listening.message, /^collector listening on http:\/\/127.0.0.1:\d+ and udp:.*--host 0.0.0.0/);
});

test("--help lists every key, and --version is the package's", async () => {
  const { stdout } = await cuboid(["collector", "--help"]);
  for (const key of Object.keys(keys)) assert.ok(stdout.includes(`--${key} `), key);
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url)));
  assert.equal((await cuboid(["collector", "--version"])).stdout, `${version}\n`);
});

test("the environment wins over the file, and a flag over both", async (t) => {
  const env = { CUBOID_MAX_NESTING: "1", CUBOID_MAX_TYPE_LENGTH: "2" };
  const args = ["--max-type-length", "3", "--udp-port", "off"];
  const { collector } = await rig.own(
    t,
    { "max-nesting": 9, "max-type-length": 1, "require-time": false },
    { env, args },
  );
  assert.equal(collector.urls.length, 1);
  await collector.put({ type: "abc", data: [] });
  assert.equal((await collector.post("/1.0/event", { type: "abc", data: [[]] })).status, 413);
});

test("the variables that Kubernetes sets for a service named cuboid are no settings", async (t) => {
  const env = {
    CUBOID_SERVICE_HOST: "192.0.2.1",
    CUBOID_SERVICE_PORT: "1080",
    CUBOID_SERVICE_PORT_HTTP: "1080",
    CUBOID_PORT: "tcp://192.0.2.1:1080",
    CUBOID_PORT_1180_UDP: "udp://192.0.2.1:1180",
    CUBOID_PORT_1180_UDP_PORT: "1180",
    CUBOID_EVALUATOR_PORT: "tcp://192.0.2.2:1081",
    CUBOID_EVALUATOR_PORT_1081_TCP_ADDR: "192.0.2.2",
  };
  await (await rig.own(t, {}, { env })).collector.put(event("a", 1));
});

test("a comma in a pattern's repetition doesn't part a list", async (t) => {
  const { collector } = await rig.own(t, {}, { args: ["--filter-name", "^a{1,3}$,b{2,},c"] });
  assert.deepEqual((await collector.get("/admin/filters")).body.name, ["^a{1,3}$", "b{2,}", "c"]);
});

test("Cube's own config module works, and its driver's options are noted", async (t) => {
  const cube = {
    "mongo-host": "127.0.0.1",
    "mongo-port": rig.mongod.port,
    "mongo-database": "from_cube",
    "mongo-username": null,
    "mongo-server-options": { auto_reconnect: true },
    "mongo-options": { db: { safe: false } },
    "http-port": 0,
    "udp-port": 0,
  };
  const args = ["--config", fileOf("collector-config.js", `module.exports = ${JSON.stringify(cube)};`)];
  const { collector } = await rig.own(t, {}, { args, cwd: scratchFolder() });
  await collector.post("/1.0/event", event("old", 1));
  await eventually(() => countOf(rig.mongod.client.db("from_cube"), "old"));
  assert.equal(collector.lines.filter(({ message }) => message.endsWith("is ignored")).length, 2);
});

test("what stops a start is said in one line", async () => {
  assert.match(await failure({ http_prot: 1 }), /unknown key http_prot in .*did you mean http-port\?/);
  assert.match(await failure({}, { env: { CUBOID_MONGO_HOTS: "a" } }), /did you mean CUBOID_MONGO_HOST\?/);
  assert.match(await failure({}, { args: ["--http-port", "70000"] }), /--http-port .* must be a port .*not "70000"/);
  assert.match(await failure({ "http-port": rig.collector.portOf("http") }), /already in use.*--http-port/);
  assert.match(await failure({ "udp-port": rig.collector.portOf("udp") }), /already in use.*--udp-port/);
  assert.match(await failure({ "data-dir": join(fileOf("file", ""), "data") }), /can't use data-dir/);
  assert.match(await failure({ "tls-cert": "a.pem", "tls-key": "b.pem" }), /can't use tls-cert/);
});

test("a MongoDB option that can't work stops the start, by name, and the others work", async (t) => {
  const { url } = rig.mongod.database();
  const login = url.replace("//", "//ada:hunter2@");
  const stopped = async (config, name) => {
    const output = await failure(config);
    assert.match(output, name);
    assert.doesNotMatch(output, /password|hunter2/);
  };
  await stopped({ "mongo-url": `${login}?colour=red` }, /colour/);
  await stopped({ "mongo-url": `${login}?maxPoolSize=many` }, /maxPoolSize/);
  await stopped({ "mongo-url": `${url}?compressors=snappy` }, /compressors=snappy/);
  await stopped({ "mongo-url": url, "mongo-options": { serverApi: { version: "1", strict: true } } }, /serverApi/);
  const options = { "mongo-options": { serverApi: { version: "1" } } };
  const { collector } = await rig.own(t, { "mongo-url": `${url}?maxStalenessSeconds=90&timeoutMS=9000`, ...options });
  await collector.put([event("a", 1), event("a", 2, { id: 1 })]);
  assert.match(collector.stdout, /maxStalenessSeconds is ignored/);
});

test("debug shows each request and write, and a tiny bare duration gets a warning", async (t) => {
  const { collector } = await rig.own(t, {}, { args: ["--log-level", "debug", "--query-timeout", "30"] });
  await collector.post("/1.0/event/put?token=hunter2", event("a", 1));
  await collector.printed((log) => /POST \/1\.0\/event\/put.* 200/.test(log) && /wrote 1 events/.test(log));
  assert.doesNotMatch(collector.stdout, /hunter2/);
  assert.match(collector.lines.find(({ level }) => level === "warn").message, /query-timeout.*30/);
});

test("a password stays out of every message", async () => {
  const broken = fileOf("config.json", '{"mongo-password": hunter2}');
  for (const output of [
    await failure({}, { args: ["--config", broken] }),
    await failure({ "mongo-url": `mongodb://ada:hunter2@localhost:/y@127.0.0.1:${await freePort()}/db` }),
    await failure({ tokens: [{ token: "hunter2", scopes: ["wirte"] }] }),
  ]) {
    assert.doesNotMatch(output, /hunter2/);
  }
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  test(`${signal} finishes what is in flight, closes sockets properly and exits with 0`, async (t) => {
    const { db, collector } = await rig.own(t);
    await collector.put(event("last", "before"));
    const socket = await openSocket(`${collector.wsUrl}/1.0/event/put`);
    const closed = once(socket, "close");
    const posting = request(`${collector.url}/1.0/event`, { method: "POST", headers: { expect: "100-continue" } });
    await once(posting, "continue");
    for (let n = 0; n < 500; n++) socket.json(event("last", n));
    const exited = collector.stop(signal);
    await collector.printed((log) => log.includes("stopping"));
    const [response] = await once(posting.end(JSON.stringify(event("last", "posted"))), "response");
    assert.equal(response.resume().statusCode, 200);
    assert.equal((await closed)[0], 1001);
    assert.equal(await exited, 0);
    assert.equal(await countOf(db, "last"), 502);
  });
}
