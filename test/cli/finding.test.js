import assert from "node:assert/strict";
import { test } from "node:test";
import { cuboid, startCollector } from "../support/servers.js";
import { assertFails, useStore } from "./support.js";

const rig = useStore();

test("with CUBOID_URL naming either server, each command finds its own", async () => {
  const { server } = rig.store;
  for (const [n, CUBOID_URL] of [server.url, server.evaluatorUrl].entries()) {
    assert.equal((await cuboid(["send", "found", "n=1"], { env: { CUBOID_URL } })).code, 0);
    const { stdout } = await cuboid(["types", "--json"], { env: { CUBOID_URL } });
    assert.equal(JSON.parse(stdout)[0].count, n + 1);
  }
});

test("another store's evaluator is not taken for it, and a variable of its own decides", async (t) => {
  const { evaluatorUrl } = rig.store.server;
  const other = await startCollector({
    "mongo-url": rig.mongod.database().url,
    "evaluator-port": new URL(evaluatorUrl).port,
  });
  t.after(() => other.kill());
  assertFails(await cuboid(["types"], { env: { CUBOID_URL: other.url } }), 3, /set CUBOID_EVALUATOR_URL/);
  assert.equal(
    (await cuboid(["types"], { env: { CUBOID_URL: other.url, CUBOID_EVALUATOR_URL: evaluatorUrl } })).code,
    0,
  );
});
