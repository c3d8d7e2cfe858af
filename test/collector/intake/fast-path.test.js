import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#lib/base/errors.js";
import { BatchBuilder } from "#lib/collector/intake/batch-builder.js";
import { commonEvents } from "#lib/collector/intake/fast-path.js";
import { toEvent } from "#lib/document/document.js";
import { DerivedIds, Stamps } from "#lib/document/ids.js";
import { EventValidator } from "#lib/event/validator.js";
import { decodeText } from "#lib/json/text.js";
import { readDocument, splitDocuments } from "#lib/mongo/internals/raw-insert.js";
import { requests } from "../../../bench/workload.js";

const validator = new EventValidator(
  { requireTime: true, propertyNames: "any", maxNesting: 4, maxTypeLength: 9 },
  () => {},
);

/** The documents that the quick way and the general way make of a body, each undefined if it was refused. */
function bothWays(text, blobThreshold) {
  const body = Buffer.from(text);
  const ways = [
    () => commonEvents(body, { validator, blobThreshold, isScreened: () => false }),
    () => validator.eventsIn(decodeText(body)),
  ];
  return ways.map((events) => {
    const draft = new BatchBuilder(
      { ids: new DerivedIds("key", body), stamps: new Stamps(), blobThreshold, admitType() {}, screen() {} },
      1,
    );
    try {
      draft.add(events());
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
    return draft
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
  const event = fc
    .tuple(fc.constantFrom("a", "ab"), time, fc.oneof(object, object, value), space)
    .map(
      ([type, time, data, gap]) =>
        `{${gap}"type":${gap}"${type}",${gap}"time":${gap}${time},"data":${gap}${data}${gap}}`,
    );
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

test("the usual events take the quick way, to the very same bytes", () => {
  const events = [
    ...requests(2000),
    { type: "large", time: 0, data: { small: 1, rows: Array(99).fill({ text: 'say "é"\n', n: 1.5 }) } },
  ];
  const [quick, general] = bothWays(JSON.stringify(events), 1024);
  assert.deepEqual(readDocument(quick.at(-1)[1]).z, ["rows"]);
  assert.deepEqual(quick, general);
});

test("a time in the minute of the one before is checked like any other", () => {
  for (const end of ["60.000Z", "0x.000Z", "00:000Z", "00.0 0Z", "00.000?", "07.123Z"]) {
    const events = ["00.000Z", end].map((seconds) => ({ type: "a", time: `2026-01-05T09:30:${seconds}`, data: 1 }));
    const [quick, general] = bothWays(JSON.stringify(events), 1024);
    assert.deepEqual(quick, general, end);
  }
});

test("however JSON is spelt, both ways take the same bodies, to the same events", () => {
  const property = fc.property(untidy, thresholds, (body, threshold) => {
    const [quick, general] = bothWays(body, threshold);
    // In a blob, the general way spells -0 and large doubles as integers, where the quick one keeps the sender's spelling.
    const loosely = (documents) =>
      JSON.stringify(meanings(documents), (_, value) => (typeof value === "bigint" ? Number(value) : value));
    assert.equal(loosely(quick), loosely(general));
    if (threshold === null) assert.deepEqual(quick, general);
  });
  fc.assert(property, { seed: 6, numRuns: 4000 });
});

test("the quick way takes no mutated body that the general way refuses", () => {
  const marks = fc.constantFrom(...'{}[]",:\\-+.0eu \n\0', "");
  const property = fc.property(
    untidy,
    thresholds,
    fc.nat(),
    marks,
    fc.nat(1),
    (body, threshold, place, mark, width) => {
      const at = place % body.length;
      const [quick, general] = bothWays(body.slice(0, at) + mark + body.slice(at + width), threshold);
      if (quick) assert.equal(general?.length, quick.length);
      if (quick && threshold === null) assert.deepEqual(quick, general);
    },
  );
  fc.assert(property, { seed: 7, numRuns: 8000 });
});
