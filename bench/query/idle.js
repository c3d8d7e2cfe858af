// What an evaluator costs while nothing arrives and nobody asks.
import { setTimeout as sleep } from "node:timers/promises";
import { batchRequests } from "../ingest/rig.js";
import { figure, printTable } from "../measure.js";
import { requests } from "../workload.js";
import { coreShare, load, startAsking } from "./rig.js";

const TYPES = 1000;
/** The builder looks at a type more often just after a job. */
const SETTLING_MS = 15_000;
/** A whole round of upkeep. */
const SECONDS = 60;

export async function measureIdle({ mongod }) {
  const { url } = mongod.database();
  const events = Array.from({ length: TYPES }, (_, n) => [...requests(20, { type: `type${n}` })]).flat();
  const { collector } = await load(url, batchRequests(events, 200));
  await collector.stop();
  const evaluator = await startAsking(url);
  await evaluator.untilReady(5000);
  await sleep(SETTLING_MS);
  const [own, database] = await Promise.all([evaluator.server, mongod.child].map((child) => coreShare(child, SECONDS)));
  await evaluator.stop();
  const alone = await coreShare(mongod.child, SECONDS / 3);
  const percent = (share) => `${figure(100 * share)}%`;
  printTable(
    `An idle store of ${figure(TYPES)} types`,
    ["process", "share of a core"],
    [
      ["the evaluator", percent(own)],
      ["mongod beside it", percent(database)],
      ["mongod alone", percent(alone)],
    ],
  );
}
