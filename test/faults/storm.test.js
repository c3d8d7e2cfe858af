import assert from "node:assert/strict";
import { test } from "node:test";
import { storm } from "./storm.js";
import { tornTail } from "./torn-tail.js";

const STORMS = {
  "a lone mongod, through every kind of fault": { topology: "lone" },
  "a replica set that loses its primary and its majority": { topology: "replica-set", only: /mongod killed$|majority/ },
};

for (const [name, plan] of Object.entries(STORMS)) {
  test(`nothing is lost, doubled or stale on ${name}`, async () => {
    const { acknowledged, queries, notices, flaws } = await storm({ seed: 1, ...plan });
    assert.ok(acknowledged > 0 && queries > 0 && notices > 0);
    assert.deepEqual(
      Object.entries(flaws).filter(([, count]) => count !== 0),
      [],
    );
  });
}

test("wherever the last record is cut, a collector starts and stores the rest", async () => {
  const { faults, flaws } = await tornTail({ stride: 45 });
  assert.ok(faults > 1);
  assert.deepEqual(flaws, { missing: 0, surplus: 0 });
});
