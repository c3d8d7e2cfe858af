// The workload's web requests over one day.
import { setTimeout as sleep } from "node:timers/promises";
import { putRequest, sendAll } from "../ingest/load.js";
import { batchRequests, peakMebibytes } from "../ingest/rig.js";
import { figure, printTable, ratio } from "../measure.js";
import { DAY, FIRST_DAY, requests, seededRandom } from "../workload.js";
import { metric, QUESTIONS, sumOf } from "./questions.js";
import { COSTS, load, loadAndBuild, startAsking } from "./rig.js";
import { Scores } from "./scores.js";

const STEADY = { perSecond: 50, seconds: 15 };
const HARDER = {
  cold: "the first question of an evaluator that has just started",
  late: "after 200 late events",
  steady: `under ${STEADY.perSecond} late events a second`,
};
const INGEST = "ingest beside an evaluator, as a share of ingest without";
const OTHERS = {
  "the `sum` again, from cached results": sumOf("ms"),
  ...Object.fromEntries(
    [
      "last(request(ms)).by(host)",
      "increase(request(bytes)).by(host)",
      "count(request).by(bin(ms))",
      'count(request.contains("ITEM/19"))',
      "count(request.gt(ms * bytes, 1e6))",
    ].map((expression) => [`\`${expression}\``, metric(expression, "5m")]),
  ),
  "the 100 slowest events": { route: "event", parameters: { expression: "request(*)", sort: "-ms", limit: 100 } },
  "`compare` of `request.gt(ms, 300)`": { route: "compare", parameters: { expression: "request.gt(ms, 300)" } },
};

async function withLateEvents(scores, evaluator, collector) {
  const random = seededRandom(7);
  const scattered = (length) =>
    Array.from(requests(length, { seed: 9 }), (event) => ({
      ...event,
      time: new Date(FIRST_DAY + random() * DAY).toISOString(),
    }));
  for (let turn = 0; turn < 5; turn++) {
    await evaluator.untilReady();
    const late = scattered(200);
    await scores.clickhouse.insert(late);
    await collector.put(late);
    await scores.race(HARDER.late, evaluator, sumOf("ms"));
  }
  const singles = scattered(STEADY.perSecond * STEADY.seconds);
  const bodies = singles.map((event) => putRequest([event]));
  const sending = sendAll(collector.url, bodies, { connections: 4, perSecond: STEADY.perSecond });
  for (let turn = 0; turn < STEADY.seconds - 2; turn++) {
    await sleep(900);
    await scores.race(HARDER.steady, evaluator, sumOf("ms"), { compares: false });
  }
  await sending;
  await scores.clickhouse.insert(singles);
  await scores.race("once they have all arrived", evaluator, sumOf("ms"));
}

export async function measureRequests({ mongod, clickhouse }, count, rounds) {
  const scores = new Scores(clickhouse);
  await clickhouse.fill(requests(count));
  const batches = batchRequests(requests(count));

  for (let round = 1; round <= rounds; round++) {
    const alone = mongod.database();
    const baseline = await load(alone.url, batches);
    await baseline.collector.stop();
    await alone.db.dropDatabase();

    const { db, url } = mongod.database();
    const { evaluator, collector, seconds } = await loadAndBuild(scores, { db, url }, batches, count);
    scores.note(INGEST, baseline.seconds / seconds);
    for (const [name, question] of Object.entries(QUESTIONS)) await scores.race(name, evaluator, question);
    for (const [name, question] of Object.entries(OTHERS)) await scores.time(name, evaluator, question);
    const started = await startAsking(url);
    await scores.race(HARDER.cold, started, sumOf("bytes"));
    await started.stop();
    if (round === rounds) await withLateEvents(scores, evaluator, collector);
    scores.note(COSTS.memory, peakMebibytes(evaluator.server));
    await Promise.all([collector.stop(), evaluator.stop()]);
    await db.dropDatabase();
  }

  const lines = (names) => names.map((name) => scores.line(name));
  const names = Object.keys(QUESTIONS);
  const mean = Math.exp(names.reduce((sum, name) => sum + Math.log(scores.ratioOf(name)), 0) / names.length);
  printTable(`New questions over ${figure(count)} events, in ms: median (lowest–highest)`, scores.header, [
    ...lines(names),
    ["**their geometric mean**", "", "", `**${ratio(mean)}**`],
    ...lines(Object.values(HARDER)),
  ]);
  printTable("Other questions, in ms", ["question", "Cuboid"], lines(Object.keys(OTHERS)));
  printTable("Building", ["", "measured"], lines([INGEST, ...Object.values(COSTS)]));
}
