import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { acknowledgementOf, countOf, drained, event, healthOf } from "../support/collecting.js";
import { startBoth } from "../support/servers.js";

const EVENTS = {
  plain: event("plain", 1),
  "with an id": event("named", 1, { id: "new" }),
  replacing: event("named", 2, { id: "old" }),
};
const SETTINGS = {
  schema: (server) => server.request("PUT", "/1.0/schemas/other", { fields: [] }),
  board: (server) =>
    server.request("PUT", `${server.evaluatorUrl}/1.0/boards/b`, { version: 1, name: "B", charts: [] }),
  retention: (server) => server.request("PUT", `${server.evaluatorUrl}/1.0/admin/types/plain/retention?keep=9999d`),
};

/** Holds mongod's journal back during each kind of write, and asserts that none is called done meanwhile. */
export async function assertWaitsForJournal(t, mongod, url) {
  const server = await startBoth({ "mongo-url": url, "acknowledge-timeout": "500ms" });
  t.after(() => server.kill());
  const whilePaused = async (work) => {
    await mongod.failPoint("pauseJournalFlusherBeforeFlush", "alwaysOn");
    // The flusher may have just passed the fail point.
    await sleep(200);
    await work().finally(() => mongod.failPoint("pauseJournalFlusherBeforeFlush", "off"));
  };
  await server.post("/1.0/event", [EVENTS.plain, event("named", 1, { id: "old" })]);
  await drained(server);
  for (const [kind, sent] of Object.entries(EVENTS)) {
    await whilePaused(async () => {
      assert.equal(await acknowledgementOf(server, sent), "spooled", kind);
      assert.ok((await healthOf(server)).spool.backlogBytes > 0, kind);
    });
    await drained(server);
  }
  let replies;
  await whilePaused(async () => {
    replies = Object.entries(SETTINGS).map(async ([kind, save]) => [kind, (await save(server)).status < 300]);
    assert.equal(await Promise.race([...replies, sleep(500)]), undefined);
  });
  assert.deepEqual(
    await Promise.all(replies),
    Object.keys(SETTINGS).map((kind) => [kind, true]),
  );
  assert.equal(await countOf(mongod.client.db(new URL(url).pathname.slice(1)), "named"), 2);
}
