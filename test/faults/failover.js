import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { FIRST_DAY, seededRandom } from "../../bench/workload.js";
import { healthOf } from "../support/collecting.js";
import { startReplicaSet } from "../support/replica-set.js";
import { startCollector, startEvaluator } from "../support/servers.js";
import { eventually } from "../support/wait.js";
import { audit, startWriters } from "./writers.js";

const MINUTE = 6e4;
const HOUR = 36e5;

/** Counts by the minute over the writers' hour, or undefined while the evaluator can't answer. */
async function countsByMinute(evaluator, type) {
  const [start, stop] = [FIRST_DAY, FIRST_DAY + HOUR].map((time) => new Date(time).toISOString());
  const reply = await evaluator
    .get(`/1.0/metric?expression=sum(${type})&step=${MINUTE}&start=${start}&stop=${stop}`)
    .catch(() => ({}));
  return reply.status === 200 ? reply.body.map(({ value }) => value) : undefined;
}

/** Stores an event and asks for it at once, again and again, and keeps the writers' types cached meanwhile. */
function startProbe(collectors, evaluators, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const tally = { queries: 0, stale: 0 };
  const stored = Array(HOUR / MINUTE).fill(0);
  let running = true;
  const probing = (async () => {
    while (running) {
      const minute = Math.floor(random() * stored.length);
      const { headers } = await pick(collectors).post("/1.0/event", {
        type: "probe",
        time: FIRST_DAY + minute * MINUTE,
      });
      if (headers.get("cuboid-acknowledged") === "stored") stored[minute]++;
      else await sleep(50);
      const [counts] = await Promise.all(
        ["probe", "fault", "versioned"].map((type) => countsByMinute(pick(evaluators), type)),
      );
      if (counts) tally.queries++;
      if (counts?.some((count, at) => count < stored[at])) tally.stale++;
    }
  })();
  return {
    progress() {
      const before = tally.queries;
      return eventually(() => tally.queries > before + 3);
    },
    finish() {
      running = false;
      return probing.then(() => tally);
    },
  };
}

async function countStaleBuckets(db, evaluators) {
  let stale = 0;
  for (const type of ["probe", "fault", "versioned"]) {
    const truth = Array(HOUR / MINUTE).fill(0);
    for await (const { t } of db.collection(`${type}_events`).find()) truth[Math.floor((t - FIRST_DAY) / MINUTE)]++;
    for (const evaluator of evaluators) {
      stale += (await eventually(() => countsByMinute(evaluator, type))).filter(
        (count, at) => count !== truth[at],
      ).length;
    }
  }
  return stale;
}

/** Three mongods, two collectors and two evaluators under load, with the primary killed once a round. */
export async function failover({ seed, rounds }) {
  const random = seededRandom(seed);
  const settings = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 };
  const { members, hosts, primary } = await startReplicaSet({ name: "set", size: 3, settings });
  const url = `mongodb://${hosts}/failover?replicaSet=set`;
  const config = { "mongo-url": url, "acknowledge-timeout": "10s" };
  const collectors = await Promise.all([startCollector(config), startCollector(config)]);
  const evaluators = await Promise.all([startEvaluator(config), startEvaluator(config)]);
  const client = new MongoClient(url);
  const drained = () =>
    eventually(async () => {
      const healths = await Promise.all(collectors.map(healthOf));
      if (healths.every(({ spool }) => spool.backlogBytes === 0)) return true;
      const alive = members.map(({ child }) => child.alive);
      throw new Error(`a backlog stays: ${JSON.stringify({ sinks: healths.map(({ sinks }) => sinks), alive })}`);
    }, 180_000);
  const written = async () =>
    (await Promise.all(collectors.map(healthOf))).reduce((sum, { sinks }) => sum + sinks.mongo.written, 0);
  const writers = startWriters(
    collectors.map((collector) => collector.url),
    seed,
  );
  const probe = startProbe(collectors, evaluators, seededRandom(seed + 1));
  try {
    for (let round = 0; round < rounds; round++) {
      await probe.progress();
      await sleep(random() * 1000);
      const victim = await primary();
      await victim.kill();
      await probe.progress();
      const before = await written();
      await eventually(async () => (await written()) > before);
      await victim.start();
    }
    const [ledger, { queries, stale }] = await Promise.all([writers.finish(), probe.finish()]);
    await drained();
    const { flaws, acknowledged } = await audit(client.db(), ledger);
    return {
      faults: rounds,
      acknowledged,
      queries,
      flaws: { ...flaws, stale: stale + (await countStaleBuckets(client.db(), evaluators)) },
    };
  } finally {
    writers.abandon();
    await probe.finish().catch(() => {});
    await Promise.all([client.close(), ...[...collectors, ...evaluators].map((server) => server.kill())]);
    await Promise.all(members.map((member) => member.stop()));
  }
}
