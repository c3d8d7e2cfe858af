import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#lib/base/errors.js";
import { beaconEvent } from "#lib/collector/ning/beacon.js";
import { ByteReader } from "#lib/collector/ning/codecs/byte-reader.js";
import { javaBlockData } from "#lib/collector/ning/codecs/java-blocks.js";
import { fromDecimal } from "#lib/collector/ning/codecs/scalars.js";
import { FrameSplitter, readHeader } from "#lib/collector/ning/codecs/thrift/messages.js";
import { smileRecords } from "#lib/collector/ning/event.js";
import { jsonRecords } from "#lib/collector/ning/json-records.js";
import { entryRecord } from "#lib/collector/ning/scribe-service.js";
import { streamRecords, structRecords, wholeRecord } from "#lib/collector/ning/thrift-records.js";
import { stringifyJson } from "#lib/json/json.js";
import { bytes, counted, fixture, vectors } from "./support.js";

const SEEDED = { seed: 20090102, numRuns: 1500 };
const DEFAULTS = { time: 0 };
const samples = (prefix) => vectors(prefix).map((vector) => vector.bytes);
const messages = vectors("scribe").flatMap(({ calls }) => calls[0].entries.map(({ message }) => message));
const once = (read) => [{ read, original: () => Buffer.alloc(0) }];

/** Valid input with some bytes replaced, removed or added, and perhaps cut off. */
function mutated(valid) {
  const insertion = fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.constantFrom(bytes("7fffffff"), bytes("ffffffff")));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), insertion), { maxLength: 4 });
  return fc.tuple(fc.constantFrom(...valid), edits, fc.option(fc.nat(), { freq: 2 })).map(([sample, changes, cut]) => {
    let input = Buffer.from(sample);
    for (const [place, removed, added] of changes) {
      const at = place % (input.length + 1);
      input = Buffer.concat([input.subarray(0, at), added, input.subarray(at + removed)]);
    }
    return cut === null ? input : input.subarray(0, cut % (input.length + 1));
  });
}

const DECODERS = {
  JSON: [[fixture("tracker-02-json.body")], (input) => jsonRecords(input, undefined, DEFAULTS, 64)],
  Smile: [samples("smile"), (input) => smileRecords(input, DEFAULTS, { maxDepth: 64, maxSharedBytes: 1e6 })],
  "a Thrift stream": [samples("thrift"), (input) => streamRecords(input, 64)],
  "a Thrift struct": [
    [
      fixture("thrift-01-bare-struct.thrift"),
      bytes("0d 0001 0b 0f 00000001", counted("k"), "0c 00000001 03 0001 05 00 00"),
    ],
    (input) => structRecords(input, "A", DEFAULTS, 64),
  ],
  "a Scribe message": [
    [...messages, `1:${fixture("smile-02-scalars.smile").toString("latin1")}`],
    (message) => [entryRecord({ category: Buffer.from("Hello"), message }, 64)],
  ],
  "a Java stream": [
    [Buffer.from(messages.find((message) => message.includes("rO0")).slice(2), "base64")],
    (input) => once(() => wholeRecord(javaBlockData(input).subarray(4), 64)),
  ],
  "a Thrift frame": [
    samples("scribe"),
    (input) =>
      [...new FrameSplitter(1000).push(input)].flatMap((frame) =>
        once(() => readHeader(new ByteReader(frame, "Thrift"))),
      ),
  ],
  "a beacon": [
    ["All,b1,1-12,2300,4-7000,8123,d3.1e4,sa%2Cb,,xdate,xip"],
    (input) => [1, 2].flatMap((version) => once(() => beaconEvent(input.toString(), version, DEFAULTS, { ip: "::1" }))),
  ],
};

for (const [format, [valid, piecesOf]] of Object.entries(DECODERS)) {
  test(`damage to ${format} gives events or refusals, and nothing larger than the input warrants`, () => {
    const outcomes = new Set();
    const refusing = (work) => {
      try {
        work();
      } catch (error) {
        assert.ok(error instanceof InputError, error);
        outcomes.add("refused");
      }
    };
    const decode = (input) => {
      for (const piece of piecesOf(input)) {
        assert.ok(Buffer.isBuffer(piece.original()));
        refusing(() => {
          assert.ok(stringifyJson(piece.read()).length < 200 + 80 * input.length);
          outcomes.add("read");
        });
      }
    };
    fc.assert(
      fc.property(mutated(valid), (input) => refusing(() => decode(input))),
      SEEDED,
    );
    assert.equal(outcomes.size, 2);
  });
}

test("any JSON payloads come out as JSON.parse reads them, also after an envelope that was cut off", () => {
  const json = fc.jsonValue({ maxDepth: 3 }).filter((value) => !/\d{16}/.test(JSON.stringify(value)));
  const property = fc.property(fc.array(json, { minLength: 2, maxLength: 4 }), fc.nat(), (values, cut) => {
    const [first, ...lines] = values.map((value) => JSON.stringify({ eventName: "A", payload: { value } }));
    const body = Buffer.from([first.slice(0, 1 + (cut % (first.length - 1))), ...lines].join("\n"));
    const [broken, ...pieces] = jsonRecords(body, undefined, DEFAULTS, 64);
    assert.throws(() => broken.read(), InputError);
    assert.deepEqual(
      pieces.map((piece) => piece.read().data),
      lines.map((line) => JSON.parse(line).payload),
    );
  });
  fc.assert(property, { ...SEEDED, numRuns: 500 });
});

test("a decimal is a number only if that loses no digit", () => {
  const cases = [
    [150n, 2, 1.5],
    [-1n, 3, -0.001],
    [5n, -3, 5000],
    [0n, 9, 0],
    [2n ** 63n - 1n, 0, 2n ** 63n - 1n],
    [-123456789012345678901n, 22, "-0.0123456789012345678901"],
    [1n, 2 ** 31 - 1, "1e-2147483647"],
    [1n, -400, "1e400"],
  ];
  for (const [unscaled, scale, value] of cases) assert.equal(fromDecimal(unscaled, scale), value);
});
