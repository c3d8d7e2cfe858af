import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { test } from "node:test";
import { countOf, event, storedData, useCollector } from "../../support/collecting.js";
import { openSocket } from "../../support/sockets.js";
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

test("a fault of ours is logged and counted where nothing is acknowledged", async (t) => {
  const validator = import.meta.resolve("#lib/event/validator.js");
  const bug = `(await import("${validator}")).EventValidator.prototype.eventsIn = () => { throw new TypeError("a bug") }`;
  const { collector } = await rig.own(
    t,
    {},
    { nodeArgs: ["--import", `data:text/javascript,${encodeURIComponent(bug)}`] },
  );
  const [udp, websocket] = [createSocket("udp4"), await openSocket(`${collector.wsUrl}/1.0/event/put`)];
  t.after(() => [udp.close(), websocket.terminate()]);
  udp.send(JSON.stringify(event("a", 1)), collector.portOf("udp"), "127.0.0.1");
  websocket.json(event("a", 1));
  for (const [source, outcome] of Object.entries({ udp: "dropped", websocket: "refused" })) {
    const counted = `cuboid_events_${outcome}_total{source="${source}",format="json",reason="internal"} 1`;
    await eventually(async () => (await collector.get("/metrics")).text.includes(counted));
  }
  await eventually(
    () => collector.lines.filter(({ level, message }) => level === "warn" && /a bug/.test(message)).length,
  );
});
