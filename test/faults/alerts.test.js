import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { level, ruleOn, startReceiver } from "../support/alerting.js";
import { Mongod } from "../support/mongod.js";
import { startCollector, startEvaluator } from "../support/servers.js";
import { eventually } from "../support/wait.js";

async function deploy(t) {
  const [mongod, ops] = await Promise.all([Mongod.start(), startReceiver("ops")]);
  const { url, db } = mongod.database();
  const collector = await startCollector({ "mongo-url": url });
  const servers = [collector];
  t.after(() =>
    Promise.all(servers.map((server) => server.kill())).then(() => Promise.all([ops.close(), mongod.stop()])),
  );
  const evaluator = async () =>
    servers[servers.push(await startEvaluator({ "mongo-url": url, "alert-targets": [ops.target] })) - 1];
  return { mongod, db, ops, evaluator, set: (host, value) => collector.put(level("load", host, value)) };
}
const RULE = { expression: "max(load(value)).by(host)", above: 5 };
const brief = (notices) => notices.map(({ state, group }) => `${state} ${group.host}`);

describe("alerts", { concurrency: true }, () => {
  for (const fault of ["SIGKILL", "SIGSTOP"]) {
    test(`another evaluator takes over after ${fault}, with the notices that wait, and announces nothing anew`, async (t) => {
      const { ops, evaluator, set } = await deploy(t);
      const first = await evaluator();
      await ruleOn(first, "load").save(RULE);
      await set("a", 9);
      await ops.until("load", 1);
      ops.answer = () => 503;
      await set("b", 9);
      await eventually(() => ops.requests.length > 1);
      const rule = ruleOn(await evaluator(), "load");
      first.process.kill(fault);
      ops.answer = () => 200;
      await set("a", 1);
      assert.deepEqual(brief(await ops.until("load", 3)), ["firing a", "firing b", "resolved a"]);
      assert.equal(ops.bodies[1].key, ops.requests[1].body.key);
      first.process.kill("SIGCONT");
      await rule.settle();
      await rule.settle();
      assert.equal(new Set(ops.bodies.map(({ key }) => key)).size, 3);
    });
  }

  test("a change that was stored is published, however often that is cut short", async (t) => {
    const { mongod, db, ops, evaluator, set } = await deploy(t);
    const first = await evaluator();
    await set("a", 9);
    await mongod.failPoint("failCommand", "alwaysOn", {
      failCommands: ["insert"],
      namespace: `${db.databaseName}.cuboid_notices`,
      errorCode: 91,
    });
    await ruleOn(first, "load").save(RULE);
    await ruleOn(first, "load").reaches("firing");
    await first.kill();
    assert.equal(ops.requests.length, 0);
    await mongod.failPoint("failCommand", "off");
    await set("a", 1);
    await evaluator();
    assert.deepEqual(brief(await ops.until("load", 2)), ["firing a", "resolved a"]);
    await eventually(async () => (await db.collection("cuboid_alert_events").countDocuments()) === 2);
  });

  test("an evaluator tells of 2 minutes without MongoDB, and of its return", async (t) => {
    const { mongod, ops, evaluator, set } = await deploy(t);
    await ruleOn(await evaluator(), "load").save(RULE);
    await mongod.kill();
    const killed = Date.now();
    const [outage] = await ops.until(null, 1, 200_000);
    assert.ok(Date.parse(outage.time) - killed > 100_000);
    await mongod.start();
    await set("a", 9);
    await ops.until("load", 1);
    await ops.until(null, 2);
    assert.deepEqual(
      ops.of(null).map(({ state }) => state),
      ["error", "resolved"],
    );
    assert.equal(ops.bodies.length, 3);
  });
});
