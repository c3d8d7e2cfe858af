import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseJson, stringifyJson } from "#lib/json/json.js";
import * as arbitrary from "./support/arbitraries.js";
import { expressionText, filtersText, Interpreter } from "./support/interpreter.js";
import { DAY, HOUR, iso, MINUTE, SECOND, startStack, T0 } from "./support/stack.js";

// For a longer search: TEST_SEED=7 TEST_RUNS=5000 node scripts/test.js test/evaluator/properties
const { TEST_SEED: seedText, TEST_RUNS: runsText } = process.env;
const options = { seed: Number(seedText ?? 1), numRuns: Number(runsText ?? 150), endOnFailure: true };
const { db, ask, put } = await startStack({ "build-columns": false });

const offset = fc.oneof(
  fc.integer({ min: 0, max: 12 }).map((index) => index * 5 * SECOND),
  fc.integer({ min: -60, max: 60 }).map((index) => index * 97 * SECOND),
  fc.integer({ min: -30, max: 60 }).map((index) => index * HOUR - 1),
);
const rows = fc.sample(fc.tuple(offset, arbitrary.data), { seed: options.seed, numRuns: 300 });
rows.push([
  7,
  { a: 1, b: 2, ...Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [`key${index}`, "small"])) },
]);
const events = rows.map(([after, data], id) => ({ id, time: T0 + after, data }));
const interpreter = new Interpreter(db, events);
for (const type of ["plain", "indexed"])
  await put(
    type,
    rows.map((row, id) => [...row, id]),
  );
for (const field of ["a", "c", "a.b", '["x-y"]']) await ask.ok("PUT", "/1.0/admin/types/indexed/indexes", { field });

const stepped = fc
  .record({
    step: fc.constantFrom(SECOND, 7 * SECOND, 1e4, MINUTE, 5 * MINUTE, 15 * MINUTE, 47 * MINUTE, HOUR, DAY, 2 * DAY),
    before: fc.integer({ min: 0, max: 10 }),
    after: fc.integer({ min: 1, max: 15 }),
  })
  .map(({ step, before, after }) => {
    const middle = Math.floor(T0 / step);
    return { step, start: (middle - before) * step, stop: (middle + after) * step };
  });
const whole = fc
  .uniqueArray(offset, { minLength: 2, maxLength: 2 })
  .map((ends) => ({ step: "all", start: T0 + Math.min(...ends), stop: T0 + Math.max(...ends) }));
const range = fc.oneof({ weight: 3, arbitrary: stepped }, whole);

function assertClose(given, expected, label) {
  const actual = typeof given === "bigint" ? Number(given) : given;
  if (!Number.isFinite(expected)) assert.equal(actual ?? null, null, label);
  else
    assert.ok(
      typeof actual === "number" && Math.abs(actual - expected) <= 1e-12 * Math.abs(expected),
      `${label}: ${actual} is not ${expected}`,
    );
}

test("the events include packed members and data that is packed whole", async () => {
  assert.ok(await db.collection("plain_events").countDocuments({ z: "a" }));
  assert.ok(await db.collection("plain_events").countDocuments({ z: true }));
});

test("metrics agree with the interpreter: cold, cached, from columns and through an index", async () => {
  const sources = new Set();
  const agrees = async (metric, range, clears) => {
    const { groups, valueIn } = await interpreter.metric(metric, range.start, range.stop);
    const width = range.step === "all" ? range.stop - range.start : range.step;
    if (clears) await ask.ok("DELETE", "/1.0/admin/types/plain/cache");
    for (const type of ["plain", "plain", "indexed"]) {
      const expression = expressionText(metric, type);
      const reply = await ask.send("GET", "/1.0/metric", { expression, ...range, explain: 1 });
      assert.equal(reply.status, 200, `${expression}: ${reply.text}`);
      const { rows, explain } = parseJson(reply.text);
      for (const { source } of explain) sources.add(source);
      assert.equal(rows.length, (groups.length * (range.stop - range.start)) / width, expression);
      for (const { time, value, group = {} } of rows) {
        const key = stringifyJson(Object.values(group));
        assert.ok(groups.includes(key), `${expression} has the group ${key}`);
        const expected = valueIn(Date.parse(time), Date.parse(time) + width, (group) => group === key);
        assertClose(value, expected, `${expression} at ${time} for ${key}`);
      }
    }
  };
  await fc.assert(fc.asyncProperty(arbitrary.metric, range, fc.boolean(), agrees), options);
  assert.deepEqual([...sources].sort(), ["columns", "empty", "index", "results", "scan"]);
});

test("top keeps the groups with the greatest means, and other is reduced from the events of the rest", async () => {
  const agrees = async (reduction, { start, stop, step }, top) => {
    const metric = { ...reduction, by: reduction.by.length ? reduction.by : [{ path: ["c"] }] };
    const { groups, valueIn } = await interpreter.metric(metric, start, stop);
    const expression = expressionText(metric, "plain");
    const rows = parseJson(
      (await ask.send("GET", "/1.0/metric", { expression, start, stop, step, top, other: 1 })).text,
    );
    const keyOf = ({ group }) => group && stringifyJson(Object.values(group));
    const kept = [...new Set(rows.map(keyOf))].filter(Boolean);
    assert.deepEqual(
      [kept.length, rows.some(({ other }) => other)],
      [Math.min(top, groups.length), groups.length > top],
      expression,
    );
    const width = step === "all" ? stop - start : step;
    for (const row of rows) {
      const takes = (group) => (row.other ? !kept.includes(group) : group === keyOf(row));
      assertClose(
        row.value ?? undefined,
        valueIn(Date.parse(row.time), Date.parse(row.time) + width, takes),
        expression,
      );
    }
    const sizeOf = (key) => {
      const edges = Array.from({ length: (stop - start) / width }, (_, at) => start + at * width);
      const values = edges.map((edge) => valueIn(edge, edge + width, (group) => group === key)).filter(Number.isFinite);
      return metric.reducer === "max" || !values.length
        ? Math.max(...values)
        : values.reduce((a, b) => a + b) / values.length;
    };
    const greatest = groups.map(sizeOf).sort((a, b) => b - a || 0);
    for (const [at, key] of kept.entries())
      if (sizeOf(key) !== greatest[at]) assertClose(sizeOf(key), greatest[at], expression);
  };
  const top = fc.integer({ min: 1, max: 3 });
  await fc.assert(fc.asyncProperty(arbitrary.reduction, range, top, agrees), {
    ...options,
    numRuns: options.numRuns / 3,
  });
});

test("sort gives the events that a plain sort does", async () => {
  const agrees = async (filters, sign, limit) => {
    const passing = [...new Set((await interpreter.passing(filters)).map(({ event }) => event))];
    // Numbers, then text by its UTF-8, then all else. Among equals the newest comes first.
    const rank = (key) => ({ number: 0, bigint: 0, string: 1 })[typeof key] ?? 2;
    const order = (a, b) =>
      rank(a) - rank(b) ||
      sign * [() => (a > b) - (a < b), () => Buffer.from(a).compare(Buffer.from(b)), () => 0][rank(a)]();
    const expected = passing.reverse().sort((a, b) => order(a.data?.c, b.data?.c));
    const parameters = { expression: `plain${filtersText(filters)}`, sort: sign < 0 ? "-c" : "c", limit };
    assert.deepEqual(
      (await ask.ok("GET", "/1.0/event", parameters)).map(({ id }) => id),
      expected.slice(0, limit).map(({ id }) => id),
      JSON.stringify(parameters),
    );
  };
  const property = fc.asyncProperty(arbitrary.filters, fc.constantFrom(1, -1), fc.constantFrom(1, 20, 400), agrees);
  await fc.assert(property, { ...options, numRuns: options.numRuns / 3 });
});

test("filters pass the events that MongoDB passes, which come back whole", async () => {
  await ask.metric("count(plain)", { start: T0 - 3 * DAY, stop: T0 + 3 * DAY });
  const agrees = async (filters) => {
    const passing = new Set((await interpreter.passing(filters)).map(({ event }) => event));
    const expected = [...passing].map(({ id, time, data }) => ({ id, time: iso(time), data }));
    for (const type of ["plain", "indexed"]) {
      const expression = `${type}(*)${filtersText(filters)}`;
      const found = parseJson((await ask.send("GET", "/1.0/event", { expression })).text);
      assert.deepEqual(
        found.map(({ id }) => id),
        expected.map(({ id }) => id),
        expression,
      );
      assert.equal(stringifyJson(found), stringifyJson(expected), expression);
    }
  };
  await fc.assert(fc.asyncProperty(arbitrary.filters, agrees), options);
});
