import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { test } from "node:test";
import { countOf, event, storedData, useCollector } from "../../support/collecting.js";
import { eventually } from "../../support/wait.js";

const rig = useCollector();

test("a datagram holds an event or an array, and a bad one is counted", async (t) => {
  const socket = createSocket("udp4");
  t.after(() => socket.close());
  for (const text of [JSON.stringify(event("udp", 1)), "{broken", JSON.stringify([event("udp", 2), event("udp", 3)])]) {
    socket.send(text, rig.collector.portOf("udp"), "127.0.0.1");
  }
  await eventually(async () => (await countOf(rig.db, "udp")) === 3);
  assert.deepEqual(await storedData(rig.db, "udp"), [1, 2, 3]);
  const { text } = await rig.collector.get("/metrics");
  assert.match(text, /^cuboid_events_dropped_total\{source="udp",format="json",reason="invalid"\} 1$/m);
});
