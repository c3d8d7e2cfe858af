import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { test } from "node:test";
import { countOf, storedEvents, useCollector } from "../../support/collecting.js";
import { eventually } from "../../support/wait.js";

const rig = useCollector({ "udp-port": null, "statsd-port": 0 });
const of = (kind, value, more) => ({ name: "a", kind, value, ...more });

const GOOD = {
  "a:1|c|T1767605400": [of("counter", 1)],
  "a:1:2.5|ms": [of("timer", 1), of("timer", 2.5)],
  "a:1|c|@0.5:2|c:3|g\r": [of("counter", 2, { rate: 0.5 }), of("counter", 2), of("gauge", 3)],
  "a:4|h|@0.1|c:box|card:low": [of("histogram", 4, { rate: 0.1 })],
  "a:+4|g": [of("gauge", 4, { relative: true })],
  "a:007|s": [of("set", "007")],
  "a:1e3|d|#url:http://x,canary": [of("distribution", 1000, { tags: { url: "http://x", canary: true } })],
};
const BAD = ["a", "a:1", "a:|c", "a:x|c", "a:1:x|ms", "a:1|q", "a:1|c|@0", "_e{1,1}:a|b", "_sc|up|0", "\xff:1|c"];

test("each value is an event, and a bad line is counted and costs the others nothing", async (t) => {
  const socket = createSocket("udp4");
  t.after(() => socket.close());
  const datagram = Buffer.from([...BAD, "", ...Object.keys(GOOD)].join("\n"), "latin1");
  socket.send(datagram, rig.collector.portOf("udp"), "127.0.0.1");
  const expected = Object.values(GOOD).flat();
  await eventually(async () => (await countOf(rig.db, "statsd")) === expected.length);
  const events = await storedEvents(rig.db, "statsd");
  assert.deepEqual(
    events.map(({ data }) => data),
    expected,
  );
  assert.equal(events[0].time, 1767605400000);
  assert.match((await rig.collector.get("/metrics")).text, /dropped_total\{source="statsd".*"invalid"\} 10$/m);
});
