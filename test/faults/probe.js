import { setTimeout as sleep } from "node:timers/promises";
import { FIRST_DAY } from "../../bench/workload.js";
import { acknowledgementOf } from "../support/collecting.js";
import { eventually } from "../support/wait.js";

const MINUTE = 6e4;
const MINUTES = 60;
const TYPES = ["probe", "fault", "versioned"];

/** Counts by the minute over the writers' hour, or undefined while the evaluator can't answer. */
async function countsByMinute(evaluator, type) {
  const range = `start=${FIRST_DAY}&stop=${FIRST_DAY + MINUTES * MINUTE}`;
  const reply = await evaluator.get(`/1.0/metric?expression=sum(${type})&step=${MINUTE}&${range}`).catch(() => ({}));
  return reply.status === 200 ? reply.body.map(({ value }) => value) : undefined;
}

/** Stores a late event and asks for it at once, again and again, and keeps the writers' types cached meanwhile. */
export function startProbe({ collectors, evaluators }, pick) {
  const tally = { queries: 0, stale: 0 };
  const stored = Array(MINUTES).fill(0);
  const minutes = [...stored.keys()];
  let rounds = 0;
  let running = true;
  let warming;
  const probing = (async () => {
    for (; running; await sleep(50)) {
      const minute = pick(minutes);
      const sent = { type: "probe", time: FIRST_DAY + minute * MINUTE };
      const isStored = (await acknowledgementOf(collectors[0], sent).catch(() => undefined)) === "stored";
      if (isStored) stored[minute]++;
      // Another's answer may wait for a silent connection, and is wanted only for what it caches.
      if (!warming) {
        warming = countsByMinute(pick(evaluators), pick(TYPES)).then(() => {
          warming = undefined;
        });
      }
      const counts = await countsByMinute(pick(evaluators), "probe");
      if (counts) tally.queries++;
      if (counts && isStored) rounds++;
      if (counts?.some((count, at) => count < stored[at])) tally.stale++;
    }
  })();
  return {
    /** Resolves once another event has been stored and asked for. */
    progress() {
      const before = rounds;
      return eventually(() => rounds > before + 1);
    },
    finish() {
      running = false;
      return probing.then(() => tally);
    },
  };
}

/** Compares every evaluator's answers with the documents. */
export async function countStaleBuckets(db, evaluators) {
  let stale = 0;
  for (const type of TYPES) {
    const truth = Array(MINUTES).fill(0);
    for await (const { t } of db.collection(`${type}_events`).find()) truth[Math.floor((t - FIRST_DAY) / MINUTE)]++;
    for (const evaluator of evaluators) {
      const counts = await eventually(() => countsByMinute(evaluator, type));
      stale += counts.filter((count, at) => count !== truth[at]).length;
    }
  }
  return stale;
}
