import assert from "node:assert/strict";
import { test } from "node:test";
import { Child } from "../support/child.js";
import { countOf, storedData, useCollector } from "../support/collecting.js";

const rig = useCollector();
const run = (name, ...args) => new Child(process.execPath, [`examples/${name}.js`, rig.collector.url, ...args]);

test("the emitter example sends an hour of events", async () => {
  assert.equal(await run("emitter").exited, 0);
  assert.equal(await countOf(rig.db, "walk"), 3600);
});

test("the Express example records each request, up to its stop", async () => {
  const app = run("express-logging", "0");
  const url = await app.printed((text) => text.trim());
  for (const path of ["/", "/missing"]) await (await fetch(url + path)).text();
  assert.equal(await app.stop(), 0);
  const requests = await storedData(rig.db, "page_request");
  assert.deepEqual(
    requests.map(({ path, status }) => [path, status]),
    [
      ["/", 200],
      ["/missing", 404],
    ],
  );
});
