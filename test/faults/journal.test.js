import { test } from "node:test";
import { useCollector } from "../support/collecting.js";
import { startReplicaSet } from "../support/replica-set.js";
import { assertWaitsForJournal } from "./journal.js";

const rig = useCollector(null);

for (const query of ["", "?w=0&journal=false"]) {
  test(`a lone mongod has journalled what is called stored, with the URL's options "${query}"`, (t) =>
    assertWaitsForJournal(t, rig.mongod, rig.mongod.database().url + query));
}

test("so has a replica set", async (t) => {
  const set = await startReplicaSet({ name: "set", size: 1 });
  t.after(set.stop);
  await assertWaitsForJournal(t, set.members[0], `${set.urlOf("test")}&w=1&journal=false`);
});
