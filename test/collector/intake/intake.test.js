import assert from "node:assert/strict";
import { test } from "node:test";
import { event, useCollector } from "../../support/collecting.js";
import { startEvaluator } from "../../support/servers.js";

const rig = useCollector();

async function evaluatorFor(t) {
  const evaluator = await startEvaluator({ "mongo-url": rig.collector.config["mongo-url"] });
  t.after(() => evaluator.kill());
  return evaluator;
}

test("events older than their retention are counted, and the sender is told", async (t) => {
  const evaluator = await evaluatorFor(t);
  const aged = (days) => event("kept", days, { time: Date.now() - days * 864e5 });
  await rig.collector.put(aged(0));
  assert.equal((await evaluator.request("PUT", "/1.0/admin/types/kept/retention?keep=7d")).status, 200);
  const { headers } = await rig.collector.put([aged(1), aged(8), aged(400), event("other", 1, { time: 0 })]);
  assert.equal(headers.get("cuboid-expired"), "2");
  assert.equal((await rig.collector.put(aged(1))).headers.get("cuboid-expired"), null);
  assert.match((await rig.collector.get("/metrics")).text, /^cuboid_events_dropped_total\{.*reason="expired"\} 2$/m);
  assert.match(rig.collector.stdout, /older than its retention.*--reopen/);
});
