import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { countOf, event, useCollector } from "../../support/collecting.js";
import { openSocket } from "../../support/sockets.js";
import { eventually } from "../../support/wait.js";
import { bytes, counted, int32, resultOf, scribe, thriftCall } from "../ning/support.js";

const rig = useCollector(null);
const SENDERS = 32;
const PADDING = Buffer.alloc(12 * 2 ** 20, " ");
const EVENT = JSON.stringify(event("a", 1));

const body = Buffer.concat([Buffer.from(EVENT), PADDING]);
const envelopeEnd = Buffer.concat([Buffer.from(`,"events":[${EVENT}]}`), PADDING]);
const entry = bytes("0b0001", counted("a"), "0b0002", counted("text"), "00");
const frame = thriftCall("Log", bytes("0f 0001 0c", int32(1), entry, "00", PADDING));

const WAYS = {
  HTTP: (collector) => collector.put(body),
  async WebSocket(collector) {
    (await openSocket(`${collector.wsUrl}/1.0/event/put`)).send(body);
  },
  async "acknowledged WebSocket"(collector, sender) {
    const socket = await openSocket(`${collector.wsUrl}/1.0/event/put?ack=true`);
    socket.send(`{"key":"${sender}"`, { fin: false });
    socket.send(envelopeEnd);
    assert.equal((await socket.next()).acknowledged, "stored");
  },
  async Scribe(collector) {
    assert.deepEqual((await scribe(collector, frame)).map(resultOf), [0]);
  },
};

const peakMiB = ({ pid }) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "latin1"))[1] / 1024;

for (const [way, send] of Object.entries(WAYS)) {
  test(`${way} senders share one budget of memory`, { skip: process.platform !== "linux" }, async (t) => {
    const { db, collector } = await rig.own(t, { "scribe-port": 0 });
    await Promise.all(Array.from({ length: SENDERS }, (_, sender) => send(collector, sender)));
    await eventually(async () => (await countOf(db, "a")) === SENDERS);
    const peak = peakMiB(collector.process);
    assert.ok(peak < 300, `${peak} MiB`);
  });
}

test("a sender that leaves in the middle of a message gives its share back", async (t) => {
  const { collector } = await rig.own(t, { "scribe-port": 0 });
  for (let round = 0; round < 3; round++) {
    await scribe(collector, frame.subarray(0, -1));
    const socket = await openSocket(`${collector.wsUrl}/1.0/event/put`);
    await new Promise((resolve) => socket.send(body, { fin: false }, resolve));
    socket.terminate();
  }
  await WAYS.Scribe(collector);
  await WAYS["acknowledged WebSocket"](collector, "last");
});
