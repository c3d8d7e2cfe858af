import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { encodeFrame, StompParser } from "#lib/collector/sinks/feed/stomp.js";

const parse = (text) => [...new StompParser(100).push(Buffer.from(text))];

test("any header and body survive, however the stream is cut", () => {
  const value = fc.string({ unit: fc.constantFrom(..."a é:\\\r\nnc") });
  const property = fc.property(value, fc.uint8Array(), fc.integer({ min: 1, max: 50 }), (destination, body, size) => {
    const frame = encodeFrame("SEND", { destination, "content-length": body.length }, body);
    const stream = Buffer.concat([frame, Buffer.from("\n\r\n"), frame]);
    const parser = new StompParser(1000);
    const frames = [];
    for (let at = 0; at < stream.length; at += size) frames.push(...parser.push(stream.subarray(at, at + size)));
    const read = frames.map((each) => [each.command, each.headers.get("destination"), [...each.body]]);
    assert.deepEqual(read, Array(2).fill(["SEND", destination, [...body]]));
  });
  fc.assert(property, { seed: 12, numRuns: 500 });
});

test("CONNECT is not escaped, so it refuses a line break", () => {
  assert.equal(encodeFrame("CONNECT", { passcode: "a:\\" }).toString(), "CONNECT\npasscode:a:\\\n\n\0");
  assert.throws(() => encodeFrame("CONNECT", { passcode: "a\nlogin:b" }), /control character in the passcode$/);
});

test("lines may end in CRLF, and the first of a repeated header counts", () => {
  assert.deepEqual([...parse("RECEIPT\r\nid:1\r\nid:2\r\n\r\n\0")[0].headers], [["id", "1"]]);
});

test("what is not STOMP, or never ends, is refused", () => {
  assert.throws(() => parse("\0\0\x01ActiveMQ"), /not STOMP/);
  assert.throws(() => parse("ERROR\ncontent-length:1\n\nab\0"), /content-length/);
  assert.throws(() => parse(`ERROR\ncontent-length:999999999\n\n\0${"a".repeat(100)}`), /passes 100 bytes/);
});
