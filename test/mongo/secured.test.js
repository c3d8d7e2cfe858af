import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { test } from "node:test";
import { makeCertificate } from "../support/certificate.js";
import { event, healthOf } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { Server, startBoth, startCollector } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const PASSWORD = "p@ss:/w";

/** Stores an event and counts it, and returns what the servers printed. */
async function storeAndCount(config, type) {
  const server = await startBoth(config);
  try {
    await server.put(event(type, 1));
    const { body } = await server.get(
      `${server.evaluatorUrl}/1.0/metric?expression=sum(${type})&step=1d&start=2026-01-05&stop=2026-01-06`,
    );
    assert.equal(body[0].value, 1);
  } finally {
    await server.stop();
  }
  return server.stdout + server.stderr;
}

test("a MongoDB that asks for a password", async (t) => {
  const mongod = await Mongod.start({ args: ["--auth"] });
  t.after(() => mongod.stop());
  await mongod.client.db("admin").command({ createUser: "root", pwd: PASSWORD, roles: ["root"] });
  const admin = new mongod.client.constructor(mongod.url, { auth: { username: "root", password: PASSWORD } });
  await admin
    .db("cube")
    .command({ createUser: "cube", pwd: PASSWORD, roles: ["readWrite"] })
    .finally(() => admin.close());

  const config = {
    "mongo-port": mongod.port,
    "mongo-database": "cube",
    "mongo-username": "cube",
    "mongo-password": PASSWORD,
  };
  const url = `mongodb://cube:${encodeURIComponent(PASSWORD)}@127.0.0.1:${mongod.port}/cube?auto_reconnect=true`;
  const logs = [
    await storeAndCount(config, "byKeys"),
    await storeAndCount({ ...config, "mongo-username": "root" }, "asAdmin"),
    await storeAndCount({ "mongo-url": url }, "byUrl"),
  ];
  for (const wrong of [{ "mongo-password": `${PASSWORD}!` }, { "mongo-password": null }, { "mongo-username": null }]) {
    const server = new Server("collector", { ...config, ...wrong });
    assert.equal(await server.exited, 1);
    assert.match(server.stderr, /^cuboid: .* refused the login[^\n]*\n$/);
    logs.push(server.stdout, server.stderr);
  }
  await mongod.kill();
  const early = await startCollector({ ...config, "mongo-username": "root" });
  t.after(() => early.kill());
  await early.post("/1.0/event", event("beforeMongo", 1));
  await mongod.start();
  await eventually(async () => (await healthOf(early)).sinks.mongo.written === 1);
  assert.doesNotMatch(logs.join(), /ss:\/w|ss%3A/);
});

test("a MongoDB that asks for TLS", async (t) => {
  const { cert, both } = makeCertificate();
  const args = [
    "--tlsMode",
    "requireTLS",
    "--tlsCertificateKeyFile",
    both,
    "--tlsCAFile",
    cert,
    "--tlsAllowConnectionsWithoutCertificates",
  ];
  const mongod = await Mongod.start({ args });
  t.after(() => mongod.stop());
  const url = `${mongod.url}/cube?tls=true`;
  await storeAndCount({ "mongo-url": url, "mongo-options": { tlsCAFile: cert } }, "encrypted");

  const distrustful = await startCollector({ "mongo-url": url });
  t.after(() => distrustful.kill());
  await distrustful.post("/1.0/event", event("encrypted", 2));
  assert.match((await healthOf(distrustful)).sinks.mongo.error, /self.signed certificate/);
});

test("a MongoDB that says it is older than 6.0 is refused at the start", async (t) => {
  const mongod = await Mongod.start();
  t.after(() => mongod.stop());
  // A real server's replies, with one member changed on their way.
  for (const [member, value] of [
    [/(?<=version.{5})\d(?=\.)/gs, "5"],
    [/(?<=maxWireVersion.)./s, "\x06"],
  ]) {
    const proxy = createServer((client) => {
      const upstream = connect(mongod.port, "127.0.0.1").setEncoding("latin1");
      client
        .on("error", () => {})
        .on("close", () => upstream.destroy())
        .pipe(upstream);
      upstream.on("error", () => {}).on("data", (reply) => client.write(reply.replace(member, value), "latin1"));
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    const server = new Server("collector", { "mongo-port": proxy.address().port });
    t.after(() => server.kill().then(() => proxy.close()));
    await eventually(() => !server.alive);
    assert.match(server.stderr, /^cuboid: .* is .*MongoDB.*; Cuboid needs 6\.0 or later\n$/);
  }
});
