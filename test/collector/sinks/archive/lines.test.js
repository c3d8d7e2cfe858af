import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { BatchBuilder } from "#lib/collector/intake/batch-builder.js";
import { byFolder, folderName, LineWriter } from "#lib/collector/sinks/archive/lines.js";
import { toEvent } from "#lib/document/document.js";
import { FreshIds, Stamps } from "#lib/document/ids.js";
import { readDocument } from "#lib/document/raw-events.js";
import { parseJson } from "#lib/json/json.js";

const SEEDED = { seed: 7, numRuns: 2000 };
const text = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.string({ unit: "binary-ascii" }));
const number = fc.oneof(
  fc.integer(),
  fc.integer().map((value) => value / 1000),
  fc.integer({ min: 0, max: 99999 }).map((value) => value / 10),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.bigInt(2n ** 53n, 2n ** 65n),
);
const { value: json } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    number,
    fc.boolean(),
    fc.constant(null),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.dictionary(text, tie("value"), { maxKeys: 4 }),
  ),
}));
const id = fc.oneof(
  fc.constant(undefined),
  text,
  fc.integer(),
  fc.boolean(),
  fc.constantFrom(1.5, 2n ** 60n, { a: [1] }),
);
const time = fc.integer({ min: Date.parse("0000-01-01T00:00Z"), max: Date.parse("9999-12-31T23:59Z") });

test("a line holds exactly what MongoDB does, packed or not", () => {
  const writer = new LineWriter();
  const property = fc.property(
    fc.record({ id, time, data: json }),
    fc.constantFrom(null, 16),
    (event, blobThreshold) => {
      const draft = new BatchBuilder({
        ids: new FreshIds(),
        stamps: new Stamps(),
        blobThreshold,
        admitType() {},
        check: () => true,
      });
      draft.add([{ ...event, type: "a" }]);
      const batch = draft.toBatch();
      const [[folder, ranges]] = byFolder([batch]);
      const { uid, ...line } = parseJson(Buffer.concat([...writer.chunks(ranges, 100)]).toString());
      const document = readDocument(batch.runs[0].documents);
      const iso = new Date(event.time).toISOString();
      assert.deepEqual(line, { v: 1, type: "a", name: "a", ...toEvent(document), time: iso });
      assert.equal(uid, event.id === undefined ? String(document._id) : undefined);
      assert.equal(folder, `a/${iso.slice(0, 4)}/${iso.slice(5, 7)}/${iso.slice(8, 10)}/${iso.slice(11, 13)}`);
    },
  );
  fc.assert(property, SEEDED);
});

test("any name gives one visible step of a path, and a step of its own", () => {
  const name = fc.oneof(
    fc.string({ unit: fc.constantFrom(..."./\\_~2E"), minLength: 1 }),
    fc.string({ unit: "binary", minLength: 1, maxLength: 100, size: "max" }),
  );
  const property = fc.property(name, name, (a, b) => {
    assert.match(folderName(a), /^[\p{L}\p{N}~-][\p{L}\p{N}~._-]*$/u);
    assert.ok(Buffer.byteLength(folderName(a)) <= 255);
    assert.equal(folderName(a) === folderName(b), a === b);
  });
  fc.assert(property, SEEDED);
});
