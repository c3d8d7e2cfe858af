// Builders, writers and questions take turns, one MongoDB command at a time, and no answer in between may be stale.
// For a longer search: TEST_SEED=7 TEST_RUNS=500 node scripts/test.js test/evaluator/interleavings
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Log } from "#lib/base/log.js";
import { spanStart, TIERS } from "#lib/event/tiers.js";
import { Connection } from "#lib/mongo/connection.js";
import { Manifests } from "#lib/mongo/manifests.js";
import { Backlog } from "#lib/query/builder/backlog.js";
import { Engine } from "#lib/query/engine.js";
import { Source } from "#lib/query/source.js";
import { seededRandom } from "../../bench/workload.js";
import { Gate } from "./support/gate.js";
import { DAY, HOUR, iso, MINUTE, startStack, T0 } from "./support/stack.js";

const { TEST_SEED: seedText = 1, TEST_RUNS: runsText = 10 } = process.env;
const { mongod, db, put, newCollector, newEvaluator } = await startStack({
  "build-columns": false,
  "upkeep-interval": "1h",
});
const [events, columns, results] = ["events", "columns", "metrics"].map((name) => db.collection(`m_${name}`));
const MANIFESTS = { "_id.e": "c2" };

/** A gate, with whatever `start` makes from the address of the database behind it. */
async function behindGate(start) {
  const gate = await Gate.open(mongod.port);
  return Object.assign(gate, await start({ "mongo-url": `${gate.url}/${db.databaseName}` }));
}

/** The builder's thread runs on timers, so its work is called here directly. */
async function inProcess({ "mongo-url": url }) {
  const [log, connection] = [new Log("silent"), new Connection({ url, options: {}, database: db.databaseName })];
  await connection.open(log);
  after(() => connection.close());
  const sizes = { "query-memory": 2 ** 26, "column-memory": 2 ** 26, "cache-size": 2 ** 30 };
  return { engine: new Engine(connection, { "query-timeout": 0, ...sizes }, log) };
}
const collecting = async (config) => ({ collector: await newCollector(config) });
const asking = async (config) => ({ ask: await newEvaluator(config) });
const [builder, rival, oldWriter, writer, secondWriter, reader, deleter, probe] = await Promise.all(
  [inProcess, inProcess, inProcess, collecting, collecting, asking, asking, asking].map(behindGate),
);
// It may only read, so its questions change nothing.
probe.refuses = (name) => !name.startsWith("find");

/** The acknowledged events by key, as `[offset, value]`. Each value is used once. */
const model = new Map();
/** The keys that are being changed, and for each running question those that have been since it began. */
const [changing, overlaps] = [new Set(), new Set()];
let values = 0;

async function change(key, event, work) {
  for (const keys of [changing, ...overlaps]) keys.add(key);
  await work();
  if (event) model.set(key, event);
  else model.delete(key);
  changing.delete(key);
}

async function check(ask, label) {
  const unsure = new Set(changing);
  overlaps.add(unsure);
  const rows = await ask.metric("sum(m(v)).by(k)", { stop: T0 + 2 * DAY }).finally(() => overlaps.delete(unsure));
  const found = rows.filter(({ value }) => value).map(({ group, time, value }) => [group.k, time, value]);
  const expected = [...model].map(([key, [offset, value]]) => [key, iso(spanStart(T0 + offset, DAY)), value]);
  const sure = (all) => all.filter(([key]) => !unsure.has(key)).sort();
  assert.deepEqual(sure(found), sure(expected), label);
}

const build = (gate) =>
  gate.start(() =>
    gate.engine.run(new AbortController().signal, async (query) =>
      (await Backlog.of(await Source.open(query, "m"))).work(Infinity),
    ),
  );

function write(gate, k, offset) {
  const v = ++values;
  return gate.start(() => change(k, [offset, v], () => put("m", [[offset, { k, v }, k]], gate.collector)));
}

/** As a collector of the first release does, which knows no manifests. */
function writeAsOld(offset) {
  const v = ++values;
  const { db } = oldWriter.engine;
  const $or = TIERS.map((tier) => ({ "_id.l": tier, "_id.t": new Date(spanStart(T0 + offset, tier)) }));
  const work = async () => {
    await db.collection("m_events").insertOne({ _id: `old${v}`, t: new Date(T0 + offset), d: { k: `old${v}`, v } });
    for (const name of ["m_columns", "m_metrics"])
      await db.collection(name).updateMany({ i: false, $or }, { $set: { i: true } });
  };
  return oldWriter.start(() => change(`old${v}`, [offset, v], work));
}

function remove(key) {
  const parameters = { expression: `m.eq(k, "${key}")`, confirm: "m" };
  return deleter.start(() => change(key, undefined, () => deleter.ask.ok("DELETE", "/1.0/admin/events", parameters)));
}

const whole = (gate, started) => started.then(() => gate.finish());
const endLeases = () => columns.updateMany(MANIFESTS, { $unset: { lease: true } });

/** Resolves to a function that takes the caches back to now, as a failover does with writes that had no majority. */
async function savePoint() {
  const saved = await Promise.all([columns, results].map((cache) => cache.find().toArray()));
  return async () => {
    for (const [at, cache] of [columns, results].entries()) {
      await cache.deleteMany({});
      if (saved[at].length) await cache.insertMany(saved[at]);
    }
  };
}

async function reset() {
  await Promise.all([events, columns, results].map((collection) => collection.deleteMany({})));
  model.clear();
  for (const [at, key] of ["a", "b", "c"].entries()) model.set(key, [at * HOUR, ++values]);
  await put(
    "m",
    [...model].map(([k, [offset, v]]) => [offset, { k, v }, k]),
  );
}

/** One more build leaves nothing to do, and then the columns alone give the right answers. */
async function assertHeals(label) {
  await endLeases();
  await whole(builder, build(builder));
  assert.equal((await probe.ask.ok("GET", "/1.0/types", { detail: 1 }))[0].ready, 1, label);
  await check(probe.ask, label);
  await results.deleteMany({});
  await check(probe.ask, label);
  const expected = [...model.values()].map(([, value]) => value);
  const found = await probe.ask.events(`m(v).in(v, [${expected}])`);
  assert.deepEqual(found.map(({ data }) => data.v).sort(), expected.sort(), label);
}

const JOBS = {
  "a first build": async () => {},
  "a patch": async () => {
    await whole(builder, build(builder));
    await whole(writer, write(writer, "b", 30 * MINUTE));
  },
  "a merge": async () => {
    await whole(builder, build(builder));
    await whole(writer, write(writer, "d", 3 * HOUR));
  },
};
const DISTURBANCES = {
  "a late event": () => whole(writer, write(writer, "late", 30 * MINUTE)),
  "a replacement": () => whole(writer, write(writer, "b", DAY)),
  "an older collector": () => whole(oldWriter, writeAsOld(MINUTE)),
  "a deletion": () => whole(deleter, remove("a")),
  "a kill": () => builder.kill(),
  "a rival that outlasts the lease": async () => {
    await whole(writer, write(writer, "a", 1));
    await endLeases();
    await whole(rival, build(rival));
  },
  "the loss of all blobs": () => columns.deleteMany({ v: { $exists: true } }),
  "a rollback": async (rollBack) => {
    await rollBack();
    await whole(writer, write(writer, "a", 1));
  },
};

for (const [job, prepare] of Object.entries(JOBS)) {
  test(`no answer is stale, whatever comes between the steps of ${job}`, async () => {
    const steps = [];
    await reset().then(prepare);
    for (await build(builder); builder.isBusy; await builder.step()) steps.push(builder.next);
    // From the claim to the commit's end. What comes before only chooses the work.
    const claim = steps.indexOf("update columns");
    const commit = steps.indexOf("update columns", steps.indexOf("insert columns"));
    assert.ok(claim >= 0 && steps.slice(claim, commit).includes("find events"), String(steps));
    for (const [disturbance, disturb] of Object.entries(DISTURBANCES)) {
      for (let stop = claim; stop <= commit + 1; stop++) {
        const label = `${disturbance} before step ${stop} of ${steps}`;
        await reset().then(prepare);
        const rollBack = await savePoint();
        await build(builder);
        for (let step = 0; step < stop && builder.isBusy; step++) await builder.step();
        await disturb(rollBack);
        await check(probe.ask, label);
        await builder.finish();
        await check(probe.ask, label);
        await assertHeals(label);
      }
    }
  });
}

test("no answer is stale in random interleavings", async () => {
  const seen = new Set();
  for (let seed = Number(seedText); seed < Number(seedText) + Number(runsText); seed++) {
    const random = seededRandom(Math.imul(seed, 0x9e3779b1));
    const pick = (items) => items[Math.floor(random() * items.length)];
    const offset = () => pick([0, 1, MINUTE, HOUR, HOUR + 500, 5 * HOUR, DAY - 1, DAY, DAY + 9 * HOUR]);
    const key = () => pick(["a", "b", "c", "d", "e", "f"].filter((key) => !changing.has(key)));
    const history = [`seed ${seed}`];
    let rollBack;
    // An acknowledged write has a majority, and so has all that came before it.
    const durable = [writer, secondWriter, oldWriter, deleter];
    const tasks = [
      ["builder", builder, () => build(builder), 1],
      ["rival", rival, () => build(rival), 0.3],
      ["writer", writer, () => write(writer, key(), offset()), 0.5],
      ["second writer", secondWriter, () => write(secondWriter, key(), offset()), 0.2],
      ["old writer", oldWriter, () => writeAsOld(offset()), 0.03],
      ["deleter", deleter, () => remove(key()), 0.03],
      ["reader", reader, () => reader.start(() => check(reader.ask, history.join(", "))), 0.2],
    ];
    const faults = Object.entries({
      "leases end": endLeases,
      kill: () => pick([builder, rival]).kill(),
      "an entry goes": async () => columns.deleteOne({ _id: pick(await columns.find().toArray())?._id ?? "" }),
      "save point": async () => {
        rollBack = await savePoint();
      },
      rollback: () => rollBack?.(),
    });
    await reset();
    for (let turn = 0; turn < 250; turn++) {
      const [name, gate, start, eagerness] = pick(tasks);
      if (random() < 0.1) {
        const [fault, cause] = pick(faults);
        history.push(fault);
        await cause();
      } else if (gate.isBusy) {
        // A few steps in a row, since a builder takes many more than a writer.
        for (let steps = pick([1, 1, 2, 6]); steps > 0 && gate.isBusy; steps--) {
          history.push(`${name}: ${gate.next}`);
          if (durable.includes(gate) && !gate.next.startsWith("find")) rollBack = undefined;
          await gate.step();
        }
      } else {
        if (random() < eagerness) await start();
        continue;
      }
      await check(probe.ask, history.join(", "));
    }
    for (const [, gate] of tasks) await gate.finish();
    await assertHeals(history.join(", "));
    for (const entry of history) seen.add(entry);
  }
  for (const name of ["builder", "rival", "reader"]) assert.ok(seen.has(`${name}: insert columns`), name);
});

test("the sweep takes a dead builder's blobs, but not while it might still commit", async (t) => {
  await reset().then(JOBS["a patch"]);
  const blobs = () => columns.countDocuments({ v: { $exists: true } });
  const named = await blobs();
  for (await build(builder); (await blobs()) === named; ) await builder.step();
  await builder.kill();
  const all = await blobs();
  await new Manifests(columns).sweep();
  assert.equal(await blobs(), all);
  const later = Date.now() + 6 * MINUTE;
  t.mock.method(Date, "now", () => later);
  await new Manifests(columns).sweep();
  assert.equal(await blobs(), named);
  assert.ok((await probe.ask.sources("sum(m(v))")).includes("columns"));
});
