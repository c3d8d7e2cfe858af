import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";
import { launchBrowser } from "../support/browser.js";
import { countOf, storedData, storedEvents, useCollector } from "../support/collecting.js";
import { needs } from "../support/peers.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);

/** Opens the example page as a page of another site, whose name Chromium is told to find on loopback. */
async function openExample(t, config, attributes = "") {
  const { db, collector } = await rig.own(t, config);
  const html = readFileSync(new URL("../../examples/page.html", import.meta.url), "utf8");
  const site = createServer((_, response) => {
    response.setHeader("content-type", "text/html");
    response.end(html.replace('http://127.0.0.1:1080/cuboid.js"', `${collector.url}/cuboid.js" ${attributes}`));
  });
  await once(site.listen(0, "127.0.0.1"), "listening");
  const browser = await launchBrowser("--host-resolver-rules=MAP shop.test 127.0.0.1");
  t.after(() => browser.close().then(() => site.close()));
  const page = await browser.newPage();
  await page.goto(`http://shop.test:${site.address().port}/`);
  return { db, collector, page };
}

test("a page's events arrive in batches, and the last ones as it closes", needs("chromium"), async (t) => {
  const { db, collector, page } = await openExample(
    t,
    { tokens: [{ token: "t&n", scopes: ["write", "read"] }] },
    'data-token="t&amp;n"',
  );
  await page.evaluate(() => {
    for (let n = 0; n < 100; n++) cuboid.send({ type: "step", data: n, time: n === 50 ? "no time" : undefined });
    cuboid.send({ type: "Bad" });
    return cuboid.flush();
  });
  assert.equal(await countOf(db, "step"), 99);
  assert.ok((await collector.get("/health?token=t%26n")).body.sinks.mongo.flushes <= 2);

  await page.click("button");
  await page.goto("about:blank");
  await eventually(async () => (await countOf(db, "leave")) && (await countOf(db, "click")));
  assert.deepEqual(await storedData(db, "click"), [{ label: "Click me" }]);
  assert.equal(await countOf(db, "view"), 1);
});

test("another site's page can't read or administer", needs("chromium"), async (t) => {
  const { collector, page } = await openExample(t, {});
  const attempt = (path, options) =>
    page.evaluate(
      ([url, init]) =>
        fetch(url, init).then(
          (response) => response.text(),
          () => "blocked",
        ),
      [collector.url + path, options],
    );
  assert.equal(await attempt("/metrics"), "blocked");
  assert.equal(await attempt("/health"), '{"status":"ok"}');
  await attempt("/admin/sinks/mongo/pause", { method: "POST", mode: "no-cors" });
  assert.equal((await collector.get("/health")).body.sinks.mongo.state, "ok");
});

test("another site's beacon of application/json is stored", needs("chromium"), async (t) => {
  const { db, collector, page } = await openExample(t, {});
  await page.evaluate((url) => {
    const body = JSON.stringify({ type: "blob", time: new Date(), data: 1 });
    navigator.sendBeacon(`${url}/1.0/event/put`, new Blob([body], { type: "application/json" }));
  }, collector.url);
  await eventually(() => countOf(db, "blob"));
});

test("what doesn't fit the beacons is sent at the next visit, once", needs("chromium"), async (t) => {
  const { db, page } = await openExample(t, {});
  const address = page.url();
  await page.evaluate(() =>
    addEventListener("pagehide", () => {
      for (let n = 0; n < 30; n++) cuboid.send({ type: "large", data: { n, text: "x".repeat(3000) } });
    }),
  );
  await page.goto("about:blank");
  await eventually(() => countOf(db, "large"));
  await page.goto(address);
  await page.evaluate(() => cuboid.flush());
  await eventually(async () => (await countOf(db, "large")) >= 30);
  assert.deepEqual(
    (await storedData(db, "large")).map(({ n }) => n).sort((a, b) => a - b),
    Array.from({ length: 30 }, (_, n) => n),
  );
  assert.equal(await page.evaluate(() => localStorage.length), 0);
});

test("a wrong clock's times are corrected, and a given time is kept", needs("chromium"), async (t) => {
  const { db, page } = await openExample(t, {});
  await page.evaluate(() => cuboid.flush());
  await page.clock.setSystemTime(new Date("2001-01-01"));
  const start = Date.now();
  await page.evaluate(() => {
    cuboid.send({ type: "clock", time: "2001-01-01T00:00:00Z" });
    cuboid.send({ type: "clock" });
  });
  await page.goto("about:blank");
  await eventually(async () => (await countOf(db, "clock")) === 2);
  const [given, filled] = await storedEvents(db, "clock");
  assert.equal(given.time, Date.parse("2001-01-01"));
  assert.ok(filled.time >= start - 1000 && filled.time <= Date.now() + 1000);
});
