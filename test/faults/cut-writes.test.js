import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { countOf, drained, event, useCollector } from "../support/collecting.js";
import { collectorBehindRelay } from "../support/relay.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
// More than a socket's buffers hold.
const large = (id) => event("cut", randomBytes(10 * 2 ** 20).toString("base64"), { id });

async function startBehindRelay(t, query) {
  const { db, relay, collector } = await collectorBehindRelay(t, rig, { acknowledge: "spooled" }, query);
  const stored = (count) => eventually(async () => (await countOf(db, "cut")) === count, 40_000);
  return { relay, collector, stored };
}

const halfway = (_, client) => client.bytesRead > 2 ** 18;
const CUTS = {
  "closed politely": (socket) => socket.end(() => sleep(200).then(() => socket.resume())),
  reset: (socket) => socket.resetAndDestroy(),
};

for (const [kind, id] of Object.entries({ "with an id": "a", "without an id": undefined })) {
  for (const [name, cut] of Object.entries(CUTS)) {
    test(`a write ${kind} whose connection is ${name} halfway is made again`, async (t) => {
      const { relay, collector, stored } = await startBehindRelay(t);
      const [socket] = await Promise.all([relay.trap(halfway), collector.post("/1.0/event", large(id))]);
      cut(socket);
      await stored(1);
    });
  }
}

test("a write that a long freeze cuts off halfway is made again", async (t) => {
  t.after(() => rig.mongod.thaw());
  const { relay, collector, stored } = await startBehindRelay(t, "?connectTimeoutMS=500&heartbeatFrequencyMS=500");
  await Promise.all([relay.trap(halfway), collector.post("/1.0/event", large())]);
  rig.mongod.freeze();
  // By then the driver has given up on the server, and closed its connections.
  await sleep(3000);
  rig.mongod.thaw();
  await stored(1);
});

test("connections that close while a command is being compressed hold nothing up", async (t) => {
  const { relay, collector, stored } = await startBehindRelay(t, "?compressors=zlib");
  for (const delay of [20, 60, 120]) {
    assert.equal((await collector.post("/1.0/event", large())).status, 200);
    await sleep(delay);
    relay.cutAll();
    await drained(collector);
  }
  await stored(3);
});

describe("a connection that goes silent is given up", { concurrency: true }, () => {
  for (const command of ["insert", "update", "create"]) {
    test(`during ${command}`, async (t) => {
      const { relay, collector, stored } = await startBehindRelay(t);
      const silent = relay.trap((bytes) => bytes.includes(`\x02${command}\0`));
      await collector.post("/1.0/event", event("cut", 1, { id: 1 }));
      await silent;
      await collector.post("/1.0/event", event("cut", 2));
      await stored(2);
      await drained(collector);
    });
  }
});
