// npm run bench -- alerts [--rules N] [--seconds N]
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { ruleOn } from "../../test/support/alerting.js";
import { startCollector, startEvaluator } from "../../test/support/servers.js";
import { startMongod } from "../ingest/rig.js";
import { printTable } from "../measure.js";
import { coreShare } from "../query/rig.js";
import { requests } from "../workload.js";

const PER_SECOND = 100;
const WINDOW_SECONDS = 300;
const { values } = parseArgs({
  options: { rules: { type: "string", default: "200" }, seconds: { type: "string", default: "90" } },
});
const [count, seconds] = [Number(values.rules), Number(values.seconds)];

const mongod = await startMongod();
const config = { "mongo-url": mongod.database().url };
const [collector, evaluator] = await Promise.all([startCollector(config), startEvaluator(config)]);
const events = requests(10_000_000);
const sendSecond = (end) =>
  collector.put(
    Array.from({ length: PER_SECOND }, (_, n) => ({
      ...events.next().value,
      time: end - 1000 + (n * 1000) / PER_SECOND,
    })),
  );

/** The share of a core that the evaluator takes while events arrive. */
async function load(span) {
  const [share, began] = [coreShare(evaluator, span), Date.now()];
  for (let second = 1; second <= span; second++) {
    await sleep(Math.max(began + second * 1000 - Date.now(), 0));
    await sendSecond(began + second * 1000);
  }
  return share;
}

for (let now = Date.now(), ago = WINDOW_SECONDS + 10; ago >= 0; ago--) await sendSecond(now - ago * 1000);
const without = await load(15);
const rules = Array.from({ length: count }, (_, n) => ruleOn(evaluator, `rule${n}`));
for (const [n, rule] of rules.entries()) {
  const expression = `(100 * count(request.ge(status, 500).gt(bytes, ${n})) / count(request.gt(bytes, ${n}))).by(host)`;
  await rule.save({ expression, window: "5m", above: 5, for: "2m", every: "30s", delay: "5s", notify: [] });
}
await load(10);
const share = await load(seconds);
for (const { evaluated, state, groups } of (await evaluator.get("/1.0/alerts")).body)
  assert.ok(Date.now() - Date.parse(evaluated) < 45_000 && state !== "error" && groups.length > 1);
printTable(
  `The evaluator, with ${PER_SECOND} events a second`,
  ["rules", "share of a core"],
  [
    ["0", without.toFixed(3)],
    [String(count), share.toFixed(3)],
  ],
);
await Promise.all([collector.stop(), evaluator.stop()]);
await mongod.stop();
