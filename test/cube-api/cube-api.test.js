import assert from "node:assert/strict";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import cube from "cuboid";
import express from "express";
import { Child } from "../support/child.js";
import { countOf, event, storedData, useCollector } from "../support/collecting.js";
import { scratchFolder } from "../support/scratch.js";
import { openSocket } from "../support/sockets.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
const post = (url, body, headers) => fetch(url, { method: "POST", body: JSON.stringify(body), headers });
const json = async (url) => (await fetch(url)).json();

function optionsFor(more) {
  const { db, url } = rig.mongod.database();
  const options = {
    "mongo-url": url,
    "http-port": 0,
    "udp-port": 0,
    "data-dir": scratchFolder(),
    "log-level": "silent",
    "acknowledge-timeout": "60s",
  };
  return { db, options: { ...options, ...more } };
}

async function start(t, register, more) {
  const { db, options } = optionsFor(more);
  const server = Object.assign(cube.server(options), { register });
  const [url, udpUrl] = await server.start();
  t.after(() => server.stop());
  return { db, url, udpUrl, wsUrl: url.replace("http", "ws") };
}

test("require gives what import gives", () => {
  const required = createRequire(import.meta.url)("cuboid");
  for (const name of ["server", "collector", "evaluator", "endpoint", "emitter"])
    assert.equal(required[name], cube[name]);
});

test("a program in Cube's manner runs, and ends by itself after stop()", async () => {
  const { db, options } = optionsFor({ "own-setting": 1, "mongo-server-options": { auto_reconnect: true } });
  const source = `var cube = require("cuboid"), server = cube.server(${JSON.stringify(options)});
    server.register = cube.collector.register;
    server.start().then(function(urls) {
      var client = cube.emitter(urls[0].replace("http", "ws"));
      client.send({type: "old", time: new Date(), data: {a: 1}}).close().then(server.stop);
    });`;
  const program = new Child(process.execPath, ["--input-type=commonjs", "-e", source]);
  assert.equal(await program.exited, 0, program.stderr);
  assert.deepEqual(await storedData(db, "old"), [{ a: 1 }]);
});

test("one server can hold both parts, a program's endpoints and static files, and the first match wins", async (t) => {
  const pages = scratchFolder();
  writeFileSync(join(pages, "page.txt"), "a file");
  const closed = [];
  const echo = Object.assign((message, reply) => reply({ message, id: reply.id }), {
    close: (reply) => closed.push(reply.id),
  });
  const register = (db, endpoints) => {
    endpoints.http.push(cube.endpoint("GET", "/1.0/types/get", (_, response) => response.end('"first"')));
    cube.collector.register(db, endpoints);
    cube.evaluator.register(db, endpoints);
    endpoints.http.push(
      cube.endpoint("/1.0/types", (_, response) => response.end('"last"')),
      cube.endpoint("/name", (_, response) => response.end(JSON.stringify(db.databaseName))),
    );
    endpoints.ws.push(cube.endpoint("/echo", echo));
  };
  const { db, url, udpUrl, wsUrl } = await start(t, register, { "static-dir": pages });

  await cube.emitter(udpUrl).send(event("both", 1)).close();
  await cube.emitter(wsUrl).send(event("both", 2)).close();
  await eventually(async () => (await json(`${url}/1.0/event?expression=both&stop=2027-01-01`)).length === 2);
  assert.deepEqual(await json(`${url}/1.0/types`), ["both"]);
  assert.equal(await json(`${url}/1.0/types/get`), "first");
  assert.equal(await (await post(`${url}/1.0/types`, {})).json(), "last");
  assert.equal(await json(`${url}/name`), db.databaseName);
  assert.equal(await (await fetch(`${url}/page.txt`)).text(), "a file");
  assert.equal((await fetch(`${url}/other`)).status, 404);

  const socket = await openSocket(`${wsUrl}/echo`);
  socket.send("{");
  socket.json({ a: 1 });
  assert.match((await socket.next()).error, /^SyntaxError/);
  assert.deepEqual(await socket.next(), { message: { a: 1 }, id: 1 });
  socket.close();
  await eventually(() => closed[0] === 1);
});

test("a program can wrap the collector's HTTP and UDP handlers", async (t) => {
  let requests = 0;
  const { db, url, udpUrl } = await start(t, (database, endpoints) => {
    cube.collector.register(database, endpoints);
    const [{ dispatch }] = endpoints.http;
    const { udp } = endpoints;
    endpoints.http[0].dispatch = (...args) => ++requests && dispatch(...args);
    endpoints.udp = (message) => udp({ ...message, data: "seen" });
  });
  assert.equal((await post(`${url}/1.0/event`, event("wrapped", "posted"))).status, 200);
  await cube.emitter(udpUrl).send(event("wrapped", 1)).close();
  await eventually(async () => (await countOf(db, "wrapped")) === 2);
  assert.deepEqual([requests, await storedData(db, "wrapped")], [1, ["posted", "seen"]]);
});

test("tokens guard a program's endpoints too, and UDP is bound only if it has a handler", async (t) => {
  const register = (_, endpoints) => endpoints.http.push(cube.endpoint("/own", (_, response) => response.end()));
  const { url, udpUrl } = await start(t, register, {
    tokens: [{ token: "r", scopes: ["read"] }],
    "allowed-addresses": ["127.0.0.1"],
  });
  const replies = [await fetch(`${url}/own`), await fetch(`${url}/own?token=r`), await post(`${url}/own?token=r`)];
  assert.deepEqual([replies.map(({ status }) => status), udpUrl], [[401, 200, 403], undefined]);
});

test("a start that fails lets go of the spool", async (t) => {
  const { options } = optionsFor();
  const unavailableReason = join(options["data-dir"], "quarantine");
  writeFileSync(unavailableReason, "");
  const collector = () => Object.assign(cube.server(options), { register: cube.collector.register });
  await assert.rejects(collector().start(), /quarantine/);
  rmSync(unavailableReason);
  const server = collector();
  t.after(() => server.stop());
  assert.match((await server.start())[0], /^http/);
});

test("a program's own options, and misspelt ones, get a warning", (t) => {
  const written = t.mock.method(process.stdout, "write", () => true);
  cube.server({ token: [], port: 80, test: true, root: "." });
  written.mock.restore();
  const warnings = written.mock.calls.map((call) => call.arguments[0]).join("");
  assert.match(warnings, /token is not one of Cuboid's keys, and is ignored; did you mean tokens\?/);
  for (const name of ["port", "test", "root"]) assert.match(warnings, new RegExp(`${name} is not one`));
});

test("both parts mount in an Express app", async (t) => {
  const { options } = optionsFor();
  const parts = [await cube.collector.middleware(options), await cube.evaluator.middleware(options)];
  const app = express()
    .use(express.json())
    .use("/events", ...parts)
    .get("/events/own", (_, response) => response.json("own"));
  const server = app.listen(0, "127.0.0.1");
  for (const part of parts) part.attach(server, "/events");
  await once(server, "listening");
  t.after(() => Promise.all([server.close(), ...parts.map((part) => part.stop())]));

  const host = `127.0.0.1:${server.address().port}`;
  for (const scheme of ["http", "ws"])
    await cube.emitter(`${scheme}://${host}`, { basePath: "/events" }).send(event("mounted", 1)).close();
  assert.equal((await json(`http://${host}/events/1.0/event?expression=mounted&stop=2027-01-01`)).length, 2);
  assert.equal(await json(`http://${host}/events/own`), "own");
  await assert.rejects(openSocket(`ws://${host}/events/other`), /404/);
  const offer = get(`http://${host}/events/own`, { headers: { connection: "Upgrade", upgrade: "h2c" }, agent: false });
  const [response] = await once(offer, "response");
  response.destroy();
  assert.equal(response.statusCode, 200);
});

test("a body that a parser has decoded is not decoded again", async (t) => {
  const { db, options } = optionsFor();
  const collector = await cube.collector.middleware(options);
  const app = express();
  for (const parser of ["text", "json", "raw"]) app.use(`/${parser}`, express[parser]({ type: "*/*" }), collector);
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => Promise.all([server.close(), collector.stop()]));
  const text = JSON.stringify(event("city", "Zürich"));
  const cases = [
    ["text", Buffer.from(text, "latin1"), "text/plain; charset=latin1"],
    ["raw", Buffer.from(text, "latin1"), "text/plain; charset=latin1"],
    ["json", Buffer.from(text, "utf16le"), "application/json; charset=utf-16le"],
    ["raw", gzipSync(text), "application/json"],
    ["json", gzipSync(text), "application/json", { "content-encoding": "gzip" }],
  ];
  for (const [parser, body, type, more] of cases) {
    const url = `http://127.0.0.1:${server.address().port}/${parser}/1.0/event/put`;
    const reply = await fetch(url, { method: "POST", body, headers: { "content-type": type, ...more } });
    assert.equal(reply.status, 200, `${parser} ${type}`);
  }
  assert.deepEqual(await storedData(db, "city"), Array(cases.length).fill("Zürich"));
});
