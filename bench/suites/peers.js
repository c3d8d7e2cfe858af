// npm run bench -- peers [--events N] [--rounds N]: the same events and questions for each store that is installed.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { sendAll } from "../ingest/load.js";
import { BATCH } from "../ingest/rig.js";
import { printTable, summarize, withSpread } from "../measure.js";
import { contenders, STEP } from "../peers/contenders.js";
import { DAY, FIRST_DAY, inBatches, requests } from "../workload.js";

const options = parseArgs({
  options: { events: { type: "string", default: "500000" }, rounds: { type: "string", default: "5" } },
}).values;
const events = [...requests(Number(options.events))];
const QUESTIONS = {
  "`sum` of a field, ms": ["bytes"],
  "again, ms": ["bytes"],
  "new field and filter, ms": ["ms", 500],
  "another filter on those, ms": ["ms", 404],
};

function checkSums(name, sums, [field, status]) {
  const expected = Array(DAY / STEP).fill(0);
  for (const { time, data } of events) {
    if (!status || data.status === status) expected[Math.floor((Date.parse(time) - FIRST_DAY) / STEP)] += data[field];
  }
  const agrees =
    sums.length === expected.length && sums.every((sum, at) => Math.abs(sum - expected[at]) <= 1e-9 * expected[at]);
  assert.ok(agrees, `${name} gave wrong sums of ${field}`);
}

async function run(name, contender) {
  const wire = Array.from(inBatches(events, BATCH), contender.request);
  const store = await contender.start();
  try {
    const figures = [
      events.length / (await sendAll(store.url, wire, { connections: 4, reply: contender.reply })).seconds,
    ];
    await store.settle(events.length);
    for (const question of Object.values(QUESTIONS)) {
      const asked = performance.now();
      const sums = await store.sums(...question);
      figures.push(performance.now() - asked);
      checkSums(name, sums, question);
    }
    return [...figures, (await store.bytesOnDisk()) / events.length];
  } finally {
    await store.stop();
  }
}

const results = new Map();
for (const [name, { installed }] of Object.entries(contenders)) {
  if (installed) results.set(name, []);
  else console.log(`${name} is not installed, and is left out.`);
}
for (let round = 0; round < Number(options.rounds); round++) {
  for (const [name, rounds] of results) rounds.push(await run(name, contenders[name]));
}
const rows = [...results].map(([name, rounds]) => [
  name,
  ...rounds[0].map((_, at) => withSpread(summarize(rounds.map((figures) => figures[at])))),
]);
printTable("Beside other stores", ["", "ingest, events/s", ...Object.keys(QUESTIONS), "bytes on disk an event"], rows);
