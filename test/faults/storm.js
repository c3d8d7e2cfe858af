import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "../../bench/workload.js";
import { startReceiver } from "../support/alerting.js";
import { drained, event, healthOf, storedData } from "../support/collecting.js";
import { startAlarm } from "./alarm.js";
import { deploy } from "./deployment.js";
import { faultsOf } from "./faults.js";
import { countStaleBuckets, startProbe } from "./probe.js";
import { audit, startWriters } from "./writers.js";

// Every event is late, so each question and build reads all of them again. At full pace, three members on two cores
// fall ever further behind, which can't be told from a stall.
const PACES = { "replica-set": { pauseMs: 150, mostEvents: 10 } };

const picker = (random) => (items) => items[Math.floor(random() * items.length)];

/** The events after whose `stored` mongod was killed. */
function watchedEvents() {
  const confirmed = [];
  let serial = 0;
  return {
    next: (hasId) => event("watched", ++serial, hasId && { id: serial }),
    confirm: () => confirmed.push(serial),
    async countMissing(db) {
      const stored = await storedData(db, "watched");
      return confirmed.filter((n) => !stored.includes(n)).length;
    },
  };
}

/**
 * Writes and asks while `count` faults strike at seeded moments, each kind once a round, and audits the result.
 * `only` is a pattern for the kinds. If work doesn't go on within a minute of a fault, it throws.
 */
export async function storm({ topology, seed, count, only = /./, onFault }) {
  const random = seededRandom(seed);
  const pause = (most) => sleep(random() * most);
  const receiver = await startReceiver("ops");
  const deployment = await deploy(topology, { "alert-targets": [receiver.target] });
  const alarm = await startAlarm(deployment, receiver);
  const { db, collectors, evaluators } = deployment;
  const watched = watchedEvents();
  const faults = faultsOf(deployment, { pick: picker(random), pause, watched });
  const kinds = Object.keys(faults).filter((kind) => only.test(kind));
  const writers = startWriters(
    collectors.map(({ url }) => url),
    seed,
    PACES[topology],
  );
  const probe = startProbe(deployment, picker(seededRandom(seed + 1)));
  const struck = [];
  try {
    for (let due = []; struck.length < (count ?? kinds.length); ) {
      if (due.length === 0) due = [...kinds];
      await Promise.all([writers.progress(), probe.progress()]);
      await pause(300);
      struck.push(...due.splice(Math.floor(random() * due.length), 1));
      onFault?.(struck);
      await faults[struck.at(-1)]();
    }
    const [ledger, { queries, stale }] = await Promise.all([writers.finish(), probe.finish()]);
    await Promise.all(collectors.map(drained));
    const { flaws, ...figures } = await audit(db, ledger);
    flaws.missing += await watched.countMissing(db);
    flaws.stale = stale + (await countStaleBuckets(db, evaluators));
    const { notices, wrongNotices } = await alarm.finish();
    Object.assign(flaws, { wrongNotices, quarantined: 0 });
    for (const collector of collectors) flaws.quarantined += (await healthOf(collector)).quarantine.events;
    return { faults: struck.length, ...figures, queries, notices, flaws };
  } catch (cause) {
    throw new Error(`stalled after ${struck.slice(-3).join(", ")}; see ${await deployment.saveState()}`, { cause });
  } finally {
    writers.abandon();
    alarm.abandon();
    receiver.close();
    void probe.finish();
    await deployment.stop();
  }
}
