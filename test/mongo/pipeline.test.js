import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { BSON } from "mongodb";
import { Pipeline } from "#lib/mongo/pipeline.js";
import { Mongod } from "../support/mongod.js";

let mongod;
before(async () => {
  // With one connection, whatever a pipeline leaves behind meets the driver's next command.
  mongod = await Mongod.start({ clientOptions: { maxPoolSize: 1 } });
});
after(() => mongod.stop());

async function opened() {
  const { db } = mongod.database();
  await db.command({ ping: 1 });
  return { db, pipeline: await Pipeline.open(db) };
}

const insert = (pipeline, ...ids) =>
  pipeline.send(
    { insert: "c" },
    ids.map((_id) => BSON.serialize({ _id, n: 0 })),
  );

test("commands run in their order, and each has its own outcome", async () => {
  const { db, pipeline } = await opened();
  const raise = (n) => pipeline.send({ update: "c", updates: [{ q: { n }, u: { $inc: { n: 1 } }, multi: true }] });
  const outcomes = await Promise.all([
    insert(pipeline, 1, 2),
    insert(pipeline, 2),
    pipeline.send({ noSuchCommand: 1 }),
    ...Array.from({ length: 500 }, (_, n) => raise(n)),
  ]);
  pipeline.close();
  assert.deepEqual(outcomes, [true, false, false, ...Array(500).fill(true)]);
  assert.deepEqual(await db.collection("c").distinct("n"), [500]);
});

test("the driver never gets a reply that a pipeline didn't wait for", async () => {
  const { db, pipeline } = await opened();
  const outcome = insert(pipeline, 1);
  pipeline.close();
  assert.equal(await outcome, false);
  assert.ok((await db.command({ buildInfo: 1 })).version);
});

test("when the server dies, nothing counts as done", async () => {
  const { pipeline } = await opened();
  mongod.freeze();
  const outcomes = [insert(pipeline, 1), insert(pipeline, 2)];
  await mongod.kill();
  assert.deepEqual(await Promise.all(outcomes), [false, false]);
  assert.equal(await insert(pipeline, 3), false);
  pipeline.close();
});
