import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { after, before, test } from "node:test";
import { makeCertificate } from "../support/certificate.js";
import { countOf, event, useCollector } from "../support/collecting.js";
import { routeTable } from "../support/route-table.js";
import { cuboid, startBoth } from "../support/servers.js";
import { openSocket } from "../support/sockets.js";
import { eventually } from "../support/wait.js";

const SCOPES = ["write", "read", "admin"];
const tokens = [
  ...SCOPES.map((scope) => ({ token: `only-${scope}`, scopes: [scope] })),
  ...SCOPES.map((scope) => ({ token: `all-but-${scope}`, scopes: SCOPES.filter((other) => other !== scope) })),
  { token: "for-mine", scopes: SCOPES, types: ["mine"] },
];
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const HANDSHAKE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": `${"A".repeat(22)}==`,
};

const rig = useCollector(null);
const servers = {};
let table;

before(async () => {
  await eventually(() => rig.mongod);
  table = await routeTable(rig.mongod.database().url);
  servers.locked = await startBoth({ "mongo-url": rig.mongod.database().url, tokens });
  servers.open = await startBoth({
    "mongo-url": rig.mongod.database().url,
    "cors-origins": ["https://charts.example"],
    "allowed-hosts": ["metrics.example"],
  });
});
after(() => Promise.all(Object.values(servers).map((server) => server.kill())));

/** Calls a row of the route table on loopback, with any headers, and resolves to the status and headers. */
async function call(target, { server, method, path }, headers = {}, query = "") {
  const url =
    (server === "collector" ? target.url : target.evaluatorUrl) + path.replace(/:\w+|\{?\*\w+\}?/g, "x") + query;
  const socket = method === "WebSocket";
  const sent = request(url, {
    method: socket ? "GET" : method,
    headers: { ...(socket && HANDSHAKE), ...headers },
    agent: false,
  }).end();
  const [response] = await Promise.race([once(sent, "response"), once(sent, "upgrade")]);
  response.socket.destroy();
  return { status: response.statusCode, headers: response.headers };
}

async function expectAll(rows, target, headers, passes, query) {
  assert.ok(rows.length > 0);
  for (const row of rows) {
    const { status } = await call(target, row, typeof headers === "function" ? headers(row) : headers, query?.(row));
    assert.ok(passes(status), `${row.method} ${row.path} on the ${row.server} answered ${status}`);
  }
}

const letIn = (status) => status !== 401 && status !== 403 && status < 500;
const is = (expected) => (status) => status === expected;
const guarded = () => table.filter(({ access }) => access !== "public");

test("only health, the API's description and static files are public", () => {
  const open = table.filter(({ access }) => access === "public");
  assert.deepEqual(
    open.filter(({ method, path }) => method !== "GET" || /^\/(admin|1\.0\/(?!healthcheck))/.test(path)),
    [],
  );
  assert.ok(table.filter(({ path }) => path.startsWith("/admin")).every(({ access }) => access === "admin"));
  assert.ok(table.filter(({ anyPage }) => anyPage).every(({ access }) => access === "write" || access === "public"));
});

test("with tokens, every route and socket wants one with its scope", async () => {
  const basic = (text) => ({ authorization: `Basic ${Buffer.from(text).toString("base64")}` });
  await expectAll(guarded(), servers.locked, {}, is(401));
  await expectAll(guarded(), servers.locked, bearer("only"), is(401));
  await expectAll(guarded(), servers.locked, ({ access }) => bearer(`all-but-${access}`), is(403));
  await expectAll(guarded(), servers.locked, ({ access }) => bearer(`only-${access}`), letIn);
  await expectAll(guarded(), servers.locked, ({ access }) => basic(`anyone:only-${access}`), letIn);
  await expectAll(guarded(), servers.locked, {}, letIn, ({ access }) => `?token=only-${access}`);
  assert.doesNotMatch(servers.locked.stdout, /only-|all-but-/);
});

test("health tells its details only to a reader", async () => {
  assert.deepEqual((await servers.locked.get("/health")).body, { status: "ok" });
  assert.ok((await servers.locked.get("/health", bearer("only-read"))).body.sinks.mongo);
  assert.deepEqual((await servers.open.get("/health", { origin: "https://other.example" })).body, { status: "ok" });
});

test("a token for some types reaches no others", async () => {
  const { locked } = servers;
  const mine = bearer("for-mine");
  await locked.put(event("theirs", 1), bearer("only-write"));
  const { status, body } = await locked.post("/1.0/event", [event("mine", 1), event("theirs", 2)], mine);
  assert.deepEqual([status, body.index], [403, 1]);
  await locked.put(event("mine", 3), mine);
  const read = (path) => locked.get(locked.evaluatorUrl + path, mine);
  assert.deepEqual((await read("/1.0/types")).body, ["mine"]);
  assert.equal((await read("/1.0/event?expression=mine")).body.length, 1);
  for (const path of ["event?expression=theirs", "metric?expression=sum(mine)/sum(theirs)", "fields?type=theirs"]) {
    assert.equal((await read(`/1.0/${path}`)).status, 403, path);
  }
  assert.equal((await locked.get("/admin/quarantine", mine)).status, 403);
  assert.equal((await cuboid(["status", "--url", locked.url])).code, 1);
  assert.equal((await cuboid(["status", "--url", locked.url], { env: { CUBOID_TOKEN: "only-admin" } })).code, 0);
});

test("without tokens, another site's page can post events and do nothing else", async () => {
  const closed = table.filter(({ anyPage }) => !anyPage);
  for (const page of [
    { origin: "https://other.example" },
    { origin: "null" },
    { origin: "http://localhost.other.example" },
    { host: "rebound.example:1081" },
  ]) {
    await expectAll(closed, servers.open, page, is(403));
    await expectAll(
      table.filter(({ anyPage }) => anyPage),
      servers.open,
      page,
      letIn,
    );
  }
  const preflight = {
    origin: "https://other.example",
    "access-control-request-method": "POST",
    "access-control-request-headers": "content-type",
  };
  const { status, headers } = await call(
    servers.open,
    { server: "collector", method: "OPTIONS", path: "/1.0/event/put" },
    preflight,
  );
  assert.deepEqual(
    [status, headers["access-control-allow-origin"], headers["access-control-allow-headers"]],
    [204, "https://other.example", "content-type"],
  );
});

test("pages on localhost and in cors-origins can read, and no page can administer", async () => {
  const reading = table.filter(({ access }) => access === "read");
  const admin = table.filter(({ access }) => access === "admin");
  for (const page of [
    { origin: "http://localhost:3000" },
    { origin: "https://charts.example" },
    { host: "metrics.example", origin: "http://metrics.example" },
  ]) {
    await expectAll(reading, servers.open, page, letIn);
    await expectAll(admin, servers.open, page, is(403));
  }
  await expectAll(admin, servers.open, { "sec-fetch-site": "cross-site" }, is(403));
  await expectAll(admin, servers.open, { "x-forwarded-for": "192.0.2.1" }, is(403));
  await expectAll(admin, servers.locked, { ...bearer("only-admin"), origin: "http://localhost" }, is(403));
});

test("even with every origin allowed, a rebound page can't administer", async (t) => {
  const { collector } = await rig.own(t, { "cors-origins": ["*"] });
  const rows = (wanted) => table.filter(({ server, access }) => server === "collector" && access === wanted);
  await expectAll(rows("read"), collector, { host: "rebound.example" }, letIn);
  await expectAll(rows("admin"), collector, { host: "rebound.example" }, is(403));
});

test("with tokens, UDP stays off unless an address list allows it", async (t) => {
  assert.ok(!servers.locked.urls.some((url) => url.startsWith("udp:")));
  const socket = createSocket("udp4");
  t.after(() => socket.close());
  for (const [range, outcome] of [
    ["127.0.0.0/8", "accepted"],
    ["192.0.2.0/24", "dropped"],
  ]) {
    const { collector } = await rig.own(t, { tokens, "allowed-addresses": [range] });
    socket.send(JSON.stringify(event("udp", 1)), collector.portOf("udp"), "127.0.0.1");
    await eventually(async () => (await collector.get("/health", bearer("only-read"))).body.events[outcome] === 1);
  }
});

test("past the rate limit a client gets 429, and others don't", async (t) => {
  const { collector } = await rig.own(t, { "rate-limit": 1 });
  const from = (address) => collector.post("/1.0/event", [], { "x-forwarded-for": address });
  const refused = await eventually(() => from("192.0.2.1").then((reply) => reply.status === 429 && reply));
  assert.equal(refused.headers.get("retry-after"), "1");
  assert.equal((await from("192.0.2.2")).status, 200);
});

test("a certificate and key turn on TLS", async (t) => {
  const { cert, key } = makeCertificate();
  const { db, collector } = await rig.own(t, { "tls-cert": cert, "tls-key": key });
  assert.match(collector.url, /^https:/);
  const socket = await openSocket(`${collector.wsUrl}/1.0/event/put`, { ca: readFileSync(cert) });
  socket.json(event("secure", 1));
  await eventually(() => countOf(db, "secure"));
  socket.close();
  assert.equal((await cuboid(["status", "--url", collector.url], { env: { NODE_EXTRA_CA_CERTS: cert } })).code, 0);
});
