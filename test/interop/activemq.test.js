import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { useCollectors } from "../collector/ning/support.js";
import { numbered, upTo } from "../collector/sinks/archive/support.js";
import { findProgram, needs } from "../support/peers.js";
import { freePort } from "../support/scratch.js";
import { eventually } from "../support/wait.js";
import { java } from "./ning/java.js";

const LIBRARIES = "/usr/share/activemq/lib";

describe("the feed to ActiveMQ", needs("activemq with a JDK", existsSync(LIBRARIES) && findProgram("javac")), () => {
  const bench = useCollectors();
  let broker;
  let port;
  before(async () => {
    port = await freePort();
    broker = java("Broker", `${LIBRARIES}/*:/usr/share/java/activemq-jaas.jar`, [port]);
    await broker.printed((text) => text.includes("ready"));
  });
  after(() => broker.kill());

  async function start(t, config, password = "hush") {
    assert.ok(broker.alive, "the broker has exited");
    broker.stdout = "";
    const url = `stomp://ada:${password}@127.0.0.1:${port}`;
    const collector = await bench.start(t, {
      "feed-url": url,
      "feed-topics": ["Visit", "tick", "forbidden"],
      ...config,
    });
    collector.report = async () => (await collector.get("/health")).body.sinks.feed;
    collector.failsWith = (cause) => eventually(async () => !assert.match((await collector.report()).error, cause));
    return collector;
  }
  const received = () =>
    broker.stdout
      .split("\n")
      .slice(0, -1)
      .filter((line) => line.startsWith("message"))
      .map((line) => line.split("\t").slice(1));
  const numbers = () => [...new Set(received().map(([, , body]) => Number(body)))].sort((a, b) => a - b);

  for (const kind of ["text", "bytes"]) {
    test(`a JMS consumer gets ${kind} messages that expire and are not persistent`, async (t) => {
      const collector = await start(t, { "feed-queues": ["Visit"], "feed-bytes-messages": kind === "bytes" });
      const sent = Date.now();
      await collector.post("/rest/1.0/event", { eventName: "Visit", payload: { url: "/é\n" } });
      await eventually(() => received().length === 2);
      const expected = ["queue://Visit", "topic://Visit"].map((from) => [from, kind, '{"url":"/é\\n"}', "false"]);
      assert.deepEqual(
        received()
          .map((fields) => fields.slice(0, 4))
          .sort(),
        expected,
      );
      for (const fields of received()) assert.ok(fields[4] >= sent + 300_000 && fields[4] <= Date.now() + 300_000);
    });
  }

  test("every event arrives though the connection is cut", async (t) => {
    const collector = await start(t);
    for (let sent = 0; sent < 6000; sent += 2000) {
      await collector.put(numbered(sent, 2000));
      broker.process.stdin.write("\n");
    }
    await eventually(() => numbers().length === 6000);
    assert.deepEqual(numbers(), upTo(6000));
  });

  test("heartbeats keep an idle connection, and tell of a frozen broker, which delays no answer", async (t) => {
    const collector = await start(t, { "feed-heartbeat": 1000 });
    await collector.put(numbered(0, 1));
    await eventually(() => numbers().length === 1);
    for (let look = 0; look < 40; look++) assert.equal((await sleep(100).then(collector.report)).state, "ok");
    broker.process.kill("SIGSTOP");
    t.after(() => broker.process.kill("SIGCONT"));
    await collector.failsWith(/heartbeats have stopped/);
    await collector.put(numbered(1, 1));
    broker.process.kill("SIGCONT");
    await eventually(async () => numbers().length === 2 && (await collector.report()).state === "ok");
  });

  test("a forbidden topic is given up, and the others go on", async (t) => {
    const collector = await start(t);
    await collector.put([...numbered(0, 50).map((event) => ({ ...event, type: "forbidden" })), ...numbered(0, 3)]);
    await eventually(async () => (await collector.report()).backlogBytes === 0);
    const { tick, forbidden } = (await collector.report()).types;
    assert.deepEqual([tick.sent, forbidden.sent, forbidden.dropped], [3, 0, 50]);
    assert.match(collector.stdout, /not authorized/);
  });

  test("a wrong password shows in health, and not in the log", async (t) => {
    const collector = await start(t, {}, "mistaken");
    await collector.failsWith(/password is invalid/);
    assert.equal((await collector.get("/1.0/healthcheck")).body.items[1].code, "ERROR");
    assert.doesNotMatch(collector.stdout, /mistaken/);
  });
});
