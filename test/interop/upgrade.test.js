// A rolling upgrade: a release and today's code, side by side on one database.
import assert from "node:assert/strict";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { FIRST_DAY, seededRandom } from "../../bench/workload.js";
import { countStaleBuckets, startProbe } from "../faults/probe.js";
import { audit, FLAWLESS, startWriters } from "../faults/writers.js";
import { buildCommit, RELEASES } from "../releases/releases.js";
import { drained, useCollector } from "../support/collecting.js";
import { needs } from "../support/peers.js";
import { Server } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
const MIXES = {
  "its collector and today's evaluator": [["old"], ["new"]],
  "today's collector and its evaluator": [["new"], ["old"]],
  "both of each": [
    ["old", "new"],
    ["old", "new"],
  ],
};

for (const { commit } of RELEASES) {
  describe(`beside ${commit}`, needs("git"), () => {
    const options = { new: {} };
    before(() => {
      options.old = { bin: join(buildCommit(commit), "bin/cuboid") };
    });

    for (const [mix, ages] of Object.entries(MIXES)) {
      test(`${mix} lose no event and give no stale answer`, async (t) => {
        const { db, url } = rig.mongod.database();
        const start = (command) => (age) => new Server(command, { "mongo-url": url }, options[age]).ready();
        const collectors = await Promise.all(ages[0].map(start("collector")));
        const evaluators = await Promise.all(ages[1].map(start("evaluator")));
        const writers = startWriters(
          collectors.map(({ url }) => url),
          1,
          { otlp: false },
        );
        t.after(() =>
          Promise.all([writers.abandon(), ...[...collectors, ...evaluators].map((server) => server.kill())]),
        );
        const random = seededRandom(1);
        const probe = startProbe({ collectors, evaluators }, (items) => items[Math.floor(random() * items.length)]);
        for (let round = 0; round < 15; round++) await probe.progress();
        const [ledger, { stale }] = await Promise.all([writers.finish(), probe.finish()]);
        await Promise.all(collectors.map(drained));
        assert.deepEqual((await audit(db, ledger)).flaws, FLAWLESS);
        assert.deepEqual([stale, await countStaleBuckets(db, evaluators)], [0, 0]);

        // Once today's evaluators have built their columns, a late event must still be seen.
        const ready = async (evaluator) =>
          (await evaluator.get("/1.0/types?detail=1")).body.every(({ ready = 1 }) => ready === 1);
        for (const collector of collectors) {
          for (const evaluator of evaluators) await eventually(() => ready(evaluator));
          await collector.put([
            { type: "fault", time: FIRST_DAY + 1 },
            { type: "versioned", id: "0-0", time: FIRST_DAY + Math.floor(random() * 36e5) },
          ]);
          assert.equal(await countStaleBuckets(db, evaluators), 0);
        }
      });
    }
  });
}
