import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { test } from "node:test";
import { emitter } from "cuboid/emitter";
import { makeCertificate } from "../support/certificate.js";
import { Child } from "../support/child.js";
import { countOf, event, startAgain, storedData, useCollector } from "../support/collecting.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";

const rig = useCollector();
const range = (length) => Array.from({ length }, (_, n) => n);
// A plain collection does, and the clustered one that the collector would make does not.
const keepArrivalOrder = (db, type) => db.createCollection(`${type}_events`);
const inArrivalOrder = (db, type) =>
  db
    .collection(`${type}_events`)
    .find()
    .map(({ d }) => d)
    .toArray();
const urlFor = (scheme, collector = rig.collector) =>
  `${scheme}://127.0.0.1:${collector.portOf(scheme === "udp" ? "udp" : "http")}`;
const nowhere = async () => `http://127.0.0.1:${await freePort()}`;

function watched(url, options) {
  const errors = [];
  return Object.assign(emitter(url, { onError: (error) => errors.push(error), ...options }), { errors });
}

function program(source, ...args) {
  return new Child(process.execPath, [
    "--input-type=module",
    "-e",
    `import { emitter } from "cuboid/emitter"; ${source}`,
    ...args,
  ]);
}

/** Passes requests on to a collector, and cuts the connection in place of each acknowledgement. */
async function answerSwallower(t, collector) {
  const proxy = createServer((client) => {
    const upstream = connect(collector.portOf("http"), "127.0.0.1");
    client.pipe(upstream);
    upstream.on("data", (bytes) => (/acknowledged/i.test(bytes) ? client.destroy() : client.write(bytes)));
    for (const socket of [client, upstream])
      socket.on("error", () => {}).on("close", () => [client, upstream].map((end) => end.destroy()));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => proxy.close());
  return `127.0.0.1:${proxy.address().port}`;
}

for (const scheme of ["http", "ws", "udp"]) {
  test(`${scheme}: events arrive in order and exactly`, async () => {
    const count = scheme === "udp" ? 200 : 2500;
    await keepArrivalOrder(rig.db, scheme);
    const sender = watched(`${urlFor(scheme)}/any/path`);
    for (const n of range(count)) assert.equal(sender.send(event(scheme, n)), sender);
    sender.send({ type: `${scheme}Exact`, time: new Date(), data: { text: "é😀\n", long: 2n ** 63n } });
    await sender.close();
    if (scheme === "udp")
      await eventually(async () => (await countOf(rig.db, "udpExact")) && (await countOf(rig.db, "udp")) === count);
    assert.deepEqual(await inArrivalOrder(rig.db, scheme), range(count));
    assert.deepEqual(await storedData(rig.db, `${scheme}Exact`), [{ text: "é😀\n", long: 2n ** 63n }]);
    assert.deepEqual(sender.errors, []);
  });
}

for (const scheme of ["http", "ws"]) {
  test(`${scheme}: events of one time are stamped in the order of their requests`, async () => {
    const sender = watched(urlFor(scheme));
    for (const n of range(20)) {
      sender.send(event(`${scheme}Tied`, n));
      if (n % 3 === 0) await sender.flush();
    }
    await sender.close();
    const stored = await rig.db.collection(`${scheme}Tied_events`).find().sort({ r: 1 }).toArray();
    assert.deepEqual(
      stored.map(({ d }) => d),
      range(20),
    );
  });

  test(`${scheme}: a bad event is reported, and doesn't take its batch with it`, async (t) => {
    const tokens = [{ token: "secret", scopes: ["write"], types: ["good"] }];
    const { db, collector } = await rig.own(t, { tokens, "max-body-bytes": 5000, "max-nesting": 2 });
    const sender = watched(urlFor(scheme, collector), { token: "secret" });
    const circular = event("good", {});
    circular.data.self = circular;
    const bad = [
      circular,
      undefined,
      event("Bad"),
      event("good", [[[1]]]),
      event("foreign"),
      event("good", 2n ** 2048n),
      event("good", "x".repeat(6000)),
    ];
    for (const item of bad) sender.send(event("good", "same")).send(event("good", "same")).send(item);
    await sender.close();
    assert.equal(await countOf(db, "good"), 2 * bad.length);
    assert.deepEqual(
      sender.errors.map(({ code }) => code),
      bad.map(() => "refused"),
    );
    assert.match(sender.errors[2].message, /^invalid type: the event has "Bad"/);
    assert.equal(sender.errors[2].event.type, "Bad");
  });

  test(`${scheme}: when an answer is lost it fails over, and nothing is stored twice`, async (t) => {
    const other = await startAgain(t, rig.collector, { "data-dir": scratchFolder() });
    const sender = watched([`${scheme}://${await answerSwallower(t, other)}`, urlFor(scheme)]);
    for (const n of range(10)) sender.send(event(`${scheme}Once`, n));
    await sender.close();
    assert.equal((await other.get("/health")).body.events.accepted, 10);
    assert.deepEqual(await inArrivalOrder(rig.db, `${scheme}Once`), range(10));
  });

  test(`${scheme}: it waits for a collector that is away or full`, async (t) => {
    const port = await freePort();
    const sender = watched(`${scheme}://127.0.0.1:${port}`, { batchSize: 20 });
    for (const n of range(10)) sender.send(event("patient", n));
    await eventually(() => sender.errors.length);
    const { db, url } = rig.mongod.database();
    await keepArrivalOrder(db, "patient");
    const { collector } = await rig.own(t, { "mongo-url": url, "http-port": port, "spool-max-bytes": 2000 });
    await sender.flush();
    await collector.post("/admin/sinks/mongo/pause");
    for (const n of range(90)) sender.send(event("patient", 10 + n));
    await eventually(() => sender.errors.some(({ message }) => message.includes("spool is full")));
    await collector.post("/admin/sinks/mongo/resume");
    await sender.close();
    assert.deepEqual(await inArrivalOrder(db, "patient"), range(100));
    assert.ok(sender.errors.every(({ code }) => code === "unavailable"));
  });
}

test("an answer that is not a collector's is an outage, and costs no event", async (t) => {
  const answers = [
    [400, "<html>"],
    [400, '{"error": {"code": 400}}'],
    [200, "<html>Please sign in"],
    [200, ""],
  ];
  for (const [status, body] of answers) {
    const proxy = createHttpServer((_, response) => response.writeHead(status, { connection: "close" }).end(body));
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    t.after(() => proxy.close());
    await watched([`http://127.0.0.1:${proxy.address().port}`, urlFor("http")])
      .send(event("proxied", 1))
      .close({ timeout: 30_000 });
  }
  assert.equal(await countOf(rig.db, "proxied"), answers.length);
});

test("a timeout too long for Node's timers doesn't end at once", async () => {
  for (const [options, closing] of [
    [{}, { timeout: Infinity }],
    [{ timeout: Number.MAX_SAFE_INTEGER }, { timeout: 30_000 }],
  ]) {
    const sender = watched(urlFor("http"), options);
    await sender.send(event("patient", 1)).close(closing);
    assert.deepEqual(sender.errors, []);
  }
  assert.equal(await countOf(rig.db, "patient"), 2);
});

test("https and wss work", async (t) => {
  const { cert, key } = makeCertificate();
  const { db, collector } = await rig.own(t, { "tls-cert": cert, "tls-key": key });
  for (const url of [collector.url, collector.wsUrl])
    await emitter(url, { ca: readFileSync(cert) })
      .send(event("secure"))
      .close();
  assert.equal(await countOf(db, "secure"), 2);
});

test("memory is bounded, and every drop is counted", async () => {
  const sender = watched(await nowhere(), { maxQueueBytes: 10 * JSON.stringify(event("lost", 1)).length });
  const dropped = () => sender.errors.reduce((sum, { count }) => sum + count, 0);
  for (const _ of range(100)) sender.send(event("lost", 1));
  await eventually(() => dropped() === 90);
  await sender.close({ timeout: 10 });
  assert.equal(dropped(), 100);
});

test("a URL that can't work throws at once", () => {
  for (const url of ["ftp://localhost", "localhost:1080", [], ["http://localhost", "ws://localhost"]])
    assert.throws(() => emitter(url), TypeError);
});

test("with a spool, a count, an age or a commit makes events ready", async () => {
  const sender = watched(urlFor("http"), { spool: scratchFolder(), batchSize: 3, batchAge: 1e9 });
  for (const n of range(4)) sender.send(event("ready", n));
  await eventually(async () => (await countOf(rig.db, "ready")) === 3);
  await sender.commit();
  await eventually(async () => (await countOf(rig.db, "ready")) === 4);
  const aging = watched(urlFor("http"), { spool: scratchFolder(), batchAge: 50 }).send(event("ready", 4));
  await eventually(async () => (await countOf(rig.db, "ready")) === 5);
  await Promise.all([sender.close(), aging.close()]);
  assert.deepEqual([...sender.errors, ...aging.errors], []);
});

test("with a spool, the next run sends what a crash left, and what was sent unanswered counts once", async (t) => {
  await keepArrivalOrder(rig.db, "survivor");
  const spool = scratchFolder();
  const crashing = program(
    `const sender = emitter(process.argv[1], { spool: process.argv[2], batchSize: 10, onError() {} });
     for (let n = 0; n < 25; n++) {
       sender.send({ type: "survivor", time: 0, data: n });
       await new Promise((resolve) => setTimeout(resolve, 1));
     }
     await sender.commit();
     console.log("committed");`,
    `http://${await answerSwallower(t, rig.collector)}`,
    spool,
  );
  await crashing.printed((text) => text.includes("committed"));
  await eventually(() => countOf(rig.db, "survivor"));
  await crashing.kill();

  const offline = watched(await nowhere(), { spool }).send(event("survivor", 25));
  await offline.close({ timeout: 50 });
  assert.ok(offline.errors.every(({ count }) => count === 0));
  await emitter(urlFor("http"), { spool }).close();
  assert.deepEqual(await inArrivalOrder(rig.db, "survivor"), range(26));
});

test("a program ends by itself once its events are sent, and loads neither the driver nor Express", async () => {
  const run = program(
    `import { createRequire } from "node:module";
     for (const url of process.argv.slice(1)) emitter(url).send({ type: "unclosed", time: 0 });
     process.on("exit", () => console.log(Object.keys(createRequire(process.execPath).cache).join()));`,
    ...["http", "ws"].map((scheme) => urlFor(scheme)),
  );
  assert.equal(await run.exited, 0);
  assert.equal(await countOf(rig.db, "unclosed"), 2);
  assert.match(run.stdout, /node_modules.ws./);
  assert.doesNotMatch(run.stdout, /node_modules.(mongodb|bson|express)/);
});

test("a flush doesn't wait for events that were sent after it", { timeout: 10_000 }, async (t) => {
  const events = watched(await nowhere());
  t.after(() => events.close({ timeout: 0 }));
  const flushed = events.flush();
  events.send(event("later", 1));
  await flushed;
});
