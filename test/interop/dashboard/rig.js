import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before } from "node:test";
import { launchBrowser } from "../../support/browser.js";
import { Mongod } from "../../support/mongod.js";
import { needs } from "../../support/peers.js";
import { startBoth } from "../../support/servers.js";
import { eventually } from "../../support/wait.js";

export const chromium = needs("chromium");
export const MARKUP = `<img src=x onerror="alert(1)">'&`;
export const HOUR = "2026-01-05T09:00:00Z/2026-01-05T10:00:00Z";

export const atMinute = (minute) => Date.parse("2026-01-05T09:00:00Z") + minute * 60_000;

/** An hour of two hosts, one named in markup. There is a gap from 09:20 to 09:30, and a spike at 09:40. */
function requests() {
  const minutes = [...Array(60).keys()].filter((minute) => minute < 20 || minute >= 30);
  return minutes.flatMap((minute) =>
    [
      { host: "=web1", status: 200, ms: 10 },
      minute === 40
        ? { host: MARKUP, status: 500, ms: 900, [MARKUP]: `<script>${"x".repeat(5000)}</script>` }
        : { host: MARKUP, status: 200, ms: 30 },
    ].map((data) => ({ type: "request", time: atMinute(minute), data })),
  );
}

/** A mongod, a browser, and servers that hold the requests above and `more` events. */
export function useDashboard(more = []) {
  const rig = {
    /** Servers on an empty database. */
    async own(t, config) {
      const server = await startBoth({ "mongo-url": rig.mongod.database().url, ...config });
      t.after(() => server.kill());
      return server;
    },

    /** Stores a board as a script would, and opens it. */
    async openBoard(t, id, charts, more) {
      const board = { version: 1, name: id, range: HOUR, charts, ...more };
      const reply = await rig.server.request("PUT", `${rig.server.evaluatorUrl}/1.0/boards/${id}`, board);
      assert.equal(reply.status, 200, reply.text);
      return rig.open(t, `/boards/${id}`);
    },

    /** Fails the test if the page throws, breaks its Content-Security-Policy or calls another site. */
    async open(t, fragment, { base = `${rig.server.evaluatorUrl}/`, ...options } = {}) {
      const page = await rig.browser.newPage({ timezoneId: "Asia/Kolkata", locale: "en-US", ...options });
      page.setDefaultTimeout(60_000);
      const faults = [];
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("console", (line) => /^Failed to load resource/.test(line.text()) || faults.push(line.text()));
      page.on("request", (sent) => new URL(sent.url()).origin === new URL(base).origin || faults.push(sent.url()));
      t.after(async () => {
        await page.close();
        assert.deepEqual(faults, []);
      });
      await page.goto(`${base}#${fragment}`);
      return page;
    },
  };
  if (chromium.skip) return rig;
  before(async () => {
    [rig.mongod, rig.browser] = await Promise.all([Mongod.start(), launchBrowser()]);
    rig.database = rig.mongod.database();
    rig.server = await startBoth({ "mongo-url": rig.database.url });
    await rig.server.put([...requests(), ...more]);
  });
  after(() => Promise.all([rig.browser.close(), rig.server.kill(), rig.mongod.stop()]));
  return rig;
}

export const explore = (q, more) => `/explore?${new URLSearchParams({ q, range: HOUR, tz: "utc", ...more })}`;
export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const link = (scope, name) => scope.getByRole("link", { name, exact: true });
export const labelled = (scope, name) => scope.getByLabel(name, { exact: true });
export const parameter = (page, name) => new URLSearchParams(page.url().split("?")[1]).get(name);

export const becomes = (read, expected) => eventually(async () => assert.deepEqual(await read(), expected) ?? true);

export const shows = (locator, texts) => becomes(() => locator.allTextContents(), texts);

export async function downloaded(page, trigger) {
  const [download] = await Promise.all([page.waitForEvent("download"), trigger.click()]);
  return readFileSync(await download.path(), "utf8");
}

export const expressionIs = (page, text) => becomes(() => labelled(page, "Expression").inputValue(), text);

export async function choose(page, menu, action) {
  await button(page, menu).click();
  await button(page, action).click();
}

/** A place on a chart that has loaded, by shares of its width and, from the top, its height. */
export async function spot(scope, across, down) {
  const plot = scope.locator(".chart[aria-busy=false] .u-over");
  await plot.hover();
  const { x, y, width, height } = await plot.boundingBox();
  return [x + width * across, y + height * down];
}

export async function drag(page, from, to, scope = page) {
  const [start, end] = [await spot(scope, ...from), await spot(scope, ...to)];
  await page.mouse.move(...start);
  await page.mouse.down();
  await page.mouse.move(...end, { steps: 4 });
  await page.mouse.up();
}

/** Where a chart has a colour, as shares of its plot from the left and the top. Null if nowhere. */
export function painted(scope, [red, green, blue], [leastAlpha, mostAlpha] = [200, 255]) {
  return scope.locator(".uplot").evaluate(
    (plot, { colour, leastAlpha, mostAlpha }) => {
      const { offsetLeft, offsetTop, offsetWidth: width, offsetHeight: height } = plot.querySelector(".u-over");
      const copy = new OffscreenCanvas(width, height).getContext("2d");
      copy.drawImage(plot.querySelector("canvas"), -offsetLeft, -offsetTop);
      const { data } = copy.getImageData(0, 0, width, height);
      let box = null;
      for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] < leastAlpha || data[at + 3] > mostAlpha) continue;
        if (colour.some((part, index) => Math.abs(part - data[at + index]) > 6)) continue;
        const [x, y] = [((at / 4) % width) / width, Math.floor(at / 4 / width) / height];
        box = { left: Math.min(box?.left ?? x, x), right: Math.max(box?.right ?? x, x), top: box?.top ?? y, bottom: y };
      }
      return box;
    },
    { colour: [red, green, blue], leastAlpha, mostAlpha },
  );
}
