import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#lib/base/errors.js";
import { BatchBuilder } from "#lib/collector/intake/batch-builder.js";
import { FastPath } from "#lib/collector/intake/fast-path.js";
import { toEvent } from "#lib/document/document.js";
import { DerivedIds } from "#lib/document/ids.js";
import { readDocument, splitDocuments } from "#lib/document/raw-events.js";
import { EventValidator } from "#lib/event/validator.js";
import { decodeText } from "#lib/json/text.js";
import { requests } from "../../../bench/workload.js";
import { useCollector } from "../../support/collecting.js";

const rig = useCollector();
const validator = new EventValidator(
  { requireTime: true, propertyNames: "any", maxNesting: 4, maxTypeLength: 9 },
  () => {},
);

const STILL_CLOCK = { next: () => 1, reach: (stamp) => stamp };

/** The documents that the fast path and the general path make of a body, each undefined if it was refused. */
function bothPaths(text, blobThreshold) {
  const body = Buffer.from(text);
  const paths = [
    () => new FastPath(body, { validator, blobThreshold, hasSchema: () => false }).events(),
    () => validator.eventsIn(decodeText(body)),
  ];
  return paths.map((events) => {
    const builder = new BatchBuilder(
      { ids: new DerivedIds("key", body), stamps: STILL_CLOCK, blobThreshold, admitType() {}, check() {} },
      1,
    );
    try {
      builder.add(events());
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
    return builder
      .toBatch()
      .runs.flatMap(({ type, documents }) => splitDocuments(documents).map((document) => [type, document]));
  });
}

const meanings = (documents) => documents?.map(([type, document]) => [type, toEvent(readDocument(document))]);

const key = fc.constantFrom("a", "b", "ab", "ba", "é", "", "1", "$a", "_id", "__proto__", "_bsontype", "a.b", "\0");
const text = fc.oneof(
  key,
  fc.string({ unit: "binary" }),
  fc.nat(40).map((count) => "la ".repeat(count)),
  fc.constantFrom("\ud800", '"\\\n'),
);
const number = fc.oneof(
  fc.integer().map(String),
  fc.tuple(fc.integer(), fc.nat()).map((parts) => parts.join(".")),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.bigInt({ min: -(2n ** 65n), max: 2n ** 65n }).map(String),
);
const oddNumber = fc.constantFrom("-0", "-0.0", "1.50", "1E2", "0.1234567890123456789", "1e999");

const time = fc.oneof(
  fc.constantFrom("00.000Z", "59.999Z", "12.345Z", "12,345Z", "12.3456").map((end) => `"2026-01-05T09:30:${end}"`),
  fc.constantFrom('"1969-12-31T23:59:01.001Z"', '"2026-01-05T09:59:60.000Z"', '"2026-01-05 09:30"', "0"),
);

function bodies(space, numbers, strings) {
  const list = (items, open, close, minLength = 0) =>
    fc
      .tuple(fc.array(items, { minLength, maxLength: 4 }), space)
      .map(([all, gap]) => open + gap + all.join(`,${gap}`) + close);
  const { object, value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(numbers, strings, fc.constantFrom("true", "false", "null")),
      numbers,
      tie("object"),
      list(tie("value"), "[", "]"),
    ),
    object: list(
      fc.tuple(key, space, tie("value")).map(([name, gap, member]) => `${JSON.stringify(name)}:${gap}${member}`),
      "{",
      "}",
    ),
  }));
  const members = {
    type: fc.constantFrom('"a"', '"ab"', '"abc"'),
    time,
    data: fc.oneof(object, object, value),
    id: fc.oneof(strings, value),
  };
  const order = fc.oneof(
    fc.constant(["type", "time", "data"]),
    fc.shuffledSubarray(["type", "time", "data"], { minLength: 3 }),
    fc.shuffledSubarray(Object.keys(members), { minLength: 3 }),
  );
  const event = fc
    .tuple(order, fc.record(members), space)
    .map(([names, values, gap]) => `{${names.map((name) => `${gap}"${name}":${gap}${values[name]}`)}${gap}}`);
  return fc.oneof(
    list(event, "[", "]", 1),
    fc.array(event, { minLength: 1, maxLength: 3 }).map((lines) => lines.join("\n")),
  );
}

const thresholds = fc.constantFrom(null, 1024, 40);
const untidy = bodies(
  fc.constantFrom("", "", " ", "\r\n"),
  fc.oneof(number, oddNumber),
  fc.oneof(text.map(JSON.stringify), fc.constant('"\\u00e9\\/"')),
);

test("the usual events take the fast path, to the very same bytes", () => {
  const events = [
    ...requests(2000),
    { type: "large", time: 0, data: { small: 1, rows: Array(99).fill({ text: 'say "é"\n', n: 1.5 }) } },
  ];
  const [fast, general] = bothPaths(JSON.stringify(events), 1024);
  assert.deepEqual(readDocument(fast.at(-1)[1]).z, ["rows"]);
  assert.deepEqual(fast, general);
});

test("a time in the minute of the one before is checked like any other", () => {
  for (const end of ["60.000Z", "0x.000Z", "00:000Z", "00.0 0Z", "00.000?", "07.123Z"]) {
    const events = ["00.000Z", end].map((seconds) => ({ type: "a", time: `2026-01-05T09:30:${seconds}`, data: 1 }));
    const [fast, general] = bothPaths(JSON.stringify(events), 1024);
    assert.deepEqual(fast, general, end);
  }
});

test("however JSON is spelt, both paths take the same bodies, to the same events", () => {
  const property = fc.property(untidy, thresholds, (body, threshold) => {
    const [fast, general] = bothPaths(body, threshold);
    // In a blob, the general path spells -0 and large doubles as integers, where the fast one keeps the sender's spelling.
    const loosely = (documents) =>
      JSON.stringify(meanings(documents), (_, value) => (typeof value === "bigint" ? Number(value) : value));
    assert.equal(loosely(fast), loosely(general));
    if (threshold === null) assert.deepEqual(fast, general);
  });
  fc.assert(property, { seed: 6, numRuns: 4000 });
});

test("the fast path takes no mutated body that the general path refuses", () => {
  const marks = fc.constantFrom(...'{}[]",:\\-+.0eu \n\0', "");
  const property = fc.property(
    untidy,
    thresholds,
    fc.nat(),
    marks,
    fc.nat(1),
    (body, threshold, place, mark, width) => {
      const at = place % body.length;
      const [fast, general] = bothPaths(body.slice(0, at) + mark + body.slice(at + width), threshold);
      if (fast) assert.equal(general?.length, fast.length);
      if (fast && threshold === null) assert.deepEqual(fast, general);
    },
  );
  fc.assert(property, { seed: 7, numRuns: 8000 });
});

test("ordinary bodies take the fast path, whatever the order of their keys, and with ids", async () => {
  const count = async () =>
    Number(/^cuboid_events_fast_path_total (\d+)/m.exec((await rig.collector.get("/metrics")).text)[1]);
  const events = [...requests(100)];
  const bodies = [
    JSON.stringify(events),
    JSON.stringify(events, null, 2),
    events.map(({ type, time, data }) => JSON.stringify({ data, time, type })).join("\n"),
    JSON.stringify(events.map((event, n) => ({ id: n % 2 ? `id-${n}` : n, ...event }))),
  ];
  for (const [index, body] of bodies.entries()) {
    await rig.collector.put(body);
    assert.equal(await count(), 100 * (index + 1));
  }
  await rig.collector.put(events.map((event) => ({ ...event, unknown: true })));
  assert.equal(await count(), 100 * bodies.length);
});
