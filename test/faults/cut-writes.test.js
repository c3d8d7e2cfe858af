import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { countOf, event, useCollector } from "../support/collecting.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
// More than a socket's buffers hold. With an id it goes through the driver, and without one through a pipeline.
const large = (type, id) => event(type, randomBytes(10 * 2 ** 20).toString("base64"), { id });

/** A relay to mongod that hands the first connection with a large message to `cut`, and passes nothing more of it on. */
async function startRelay(t, cut) {
  let armed = true;
  const relay = createServer({ allowHalfOpen: true }, (client) => {
    const server = connect(rig.mongod.port, "127.0.0.1").on("error", () => client.destroy());
    client.on("error", () => {}).on("close", () => server.destroy());
    client.on("end", () => client.end());
    server.pipe(client);
    client.on("data", (bytes) => {
      if (armed && client.bytesRead > 2 ** 18) {
        armed = false;
        server.destroy();
        cut(client.removeAllListeners("data").pause());
      } else server.write(bytes);
    });
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  t.after(() => relay.close());
  return relay.address().port;
}

/** Sends a large event through a relay that cuts its write. Resolves to a function that waits until it is stored. */
async function sendCutWrite(t, id, cut, query = "") {
  const { db } = rig.mongod.database();
  const url = `mongodb://127.0.0.1:${await startRelay(t, cut)}/${db.databaseName}${query}`;
  const { collector } = await rig.own(t, { "mongo-url": url, acknowledge: "spooled" });
  assert.equal((await collector.post("/1.0/event", large("cut", id))).status, 200);
  return () => eventually(async () => (await countOf(db, "cut")) === 1, 20_000);
}

const CUTS = {
  "closed politely": (socket) => socket.end(() => sleep(200).then(() => socket.resume())),
  reset: (socket) => socket.resetAndDestroy(),
};

for (const [path, id] of Object.entries({ driver: "a", pipeline: undefined })) {
  for (const [name, cut] of Object.entries(CUTS)) {
    test(`a write through the ${path} whose connection is ${name} halfway is made again`, async (t) => {
      const stored = await sendCutWrite(t, id, cut);
      await stored();
    });
  }

  test(`a write through the ${path} that a long freeze cuts off halfway is made again`, async (t) => {
    t.after(() => rig.mongod.thaw());
    const stored = await sendCutWrite(
      t,
      id,
      () => rig.mongod.freeze(),
      "?connectTimeoutMS=500&heartbeatFrequencyMS=500",
    );
    // By then the driver has given up on the server, and closed its connections.
    await sleep(3000);
    rig.mongod.thaw();
    await stored();
  });
}
