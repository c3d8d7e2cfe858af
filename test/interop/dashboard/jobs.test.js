// Everyday jobs, each done with no expression typed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { cuboid } from "../../support/servers.js";
import {
  atMinute,
  becomes,
  button,
  choose,
  chromium,
  downloaded,
  drag,
  explore,
  expressionIs,
  HOUR,
  labelled,
  link,
  MARKUP,
  painted,
  parameter,
  shows,
  useDashboard,
} from "./rig.js";

const event = (type, minute, data) => ({ type, time: Math.round(atMinute(minute)), data });
const span = (ms, data) => event("otel_span", 5 + ms / 60_000, { trace_id: "t1", service: "shop", ...data });
const WEEK = 7 * 24 * 60;
const SLY = 'x").or(eq(a, 1';

const rig = useDashboard([
  event("error", 5, { host: "a", ms: 20, message: "Timeout calling <b>pay</b>", trace_id: "t1" }),
  event("error", 15, { host: "b", ms: 90, message: "read timeout" }),
  event("error", 45, { host: "a", ms: 50, message: "write timeout" }),
  event("error", 46, { host: "c", ms: 70, message: "disk full" }),
  // From 09:30 to 09:40, the jobs of one shard are slow.
  ...Array.from({ length: 600 }, (_, n) =>
    event("job", n / 10, {
      shard: `s${n % 3}`,
      queue: `q${n % 7}`,
      ms: n >= 300 && n < 400 && n % 3 === 1 ? 950 : 10 + (n % 11),
    }),
  ),
  ...[10, 11, 12, 13, 14, 15].map((minute) => event("visit", minute, {})),
  ...[40, 41, 42, 43].map((minute) => event("visit", minute - WEEK, {})),
  ...[SLY, SLY, "7", "7", "7", 7].map((host) => event("load", 1, { host })),
  ...Object.entries({ "2025-10-15T12:00Z": 10, "2025-10-31T20:00Z": 200, "2025-12-02T12:00Z": 3000 }).map(
    ([time, total]) => ({ type: "sale", time, data: { total } }),
  ),
  span(0, { span_id: "a", name: "GET /cart", ms: 200 }),
  span(100, { span_id: "b", parent_id: "a", name: "pay", ms: 100, error: true }),
  span(10, { span_id: "c", parent_id: "a", name: "session", ms: 20 }),
  span(150, { span_id: "d", parent_id: "c", name: MARKUP, ms: 50 }),
  span(0, { trace_id: "t2", span_id: "e", name: "another's", ms: 1 }),
  event("otel_log", 5 + 120 / 60_000, { trace_id: "t1", level: "warn", message: "retrying" }),
  event("otel_log", 5, { trace_id: "t2", level: "warn", message: "another's" }),
]);

/** Explore or Events as a new user finds it, on the hour that has the events. */
async function start(t, path, type) {
  const page = await rig.open(t, `${path}?range=${HOUR}&tz=utc`);
  await labelled(page, "Type").selectOption(type);
  await expressionIs(page, path === "/events" ? `${type}(*)` : `count(${type})`);
  return page;
}

async function reduce(page, reducer, expression) {
  await labelled(page, "Reducer").selectOption(reducer);
  await expressionIs(page, expression);
}

const firstCard = (page) => page.locator(".difference-cards article").first();
const blames = (page, field, value) => shows(firstCard(page).locator("h3, header + .pair .value"), [field, value]);

test("find the errors that mention timeout", chromium, async (t) => {
  const page = await start(t, "/events", "error");
  await labelled(page, "Search").fill("timeout");
  await page.keyboard.press("Enter");
  await shows(page.locator(".events mark"), ["timeout", "timeout", "Timeout"]);
  const hosts = labelled(page, "Fields").locator("li", { has: button(page, "host") });
  await shows(hosts.locator(".commonest > div"), ["a2", "b1"]);

  await button(page, "Column ms").click();
  await button(page.locator("thead"), "ms").click();
  const column = page.locator(".events td:nth-child(2)");
  await shows(column, ["90", "50", "20"]);
  await button(page.locator(".events"), "b").click();
  await button(page, "Exclude this").click();
  await shows(column, ["50", "20"]);
  await drag(page, [0.5, 0.5], [0.9, 0.5]);
  await shows(column, ["50"]);
  await button(hosts, "a").click();
  await button(page, "Keep only this").click();
  await expressionIs(page, 'error(*).ne(host, "b").eq(host, "a")');
});

test("why was it slow: a drag over the spike names the cause, to filter or group by", chromium, async (t) => {
  const page = await start(t, "/explore", "job");
  await reduce(page, "max", "max(job(ms))");
  await drag(page, [0.49, 0.5], [0.68, 0.5]);
  await blames(page, "shard", "s1");
  await shows(firstCard(page).locator("header + .pair small"), ["100%", "29.5%"]);
  await button(page, "Group by shard").click();
  await expressionIs(page, "max(job(ms)).by(shard)");
  await page.goBack();
  await choose(firstCard(page), "s1", "Exclude this");
  await expressionIs(page, 'max(job(ms).ne(shard, "s1"))');
});

test("why was it slow: the keyboard alone gets there too", chromium, async (t) => {
  const page = await rig.open(t, explore("max(job(ms))", { step: "1m" }));
  const tabTo = async (target) => {
    await target.waitFor();
    for (let left = 60; !(await target.evaluate((one) => one === document.activeElement)); left--) {
      assert.ok(left > 0, `Tab never reaches ${target}`);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(page.getByRole("slider"));
  for (const key of ["Home", ...Array(3).fill("Shift+ArrowRight"), "Space", "Shift+ArrowRight", "Enter"])
    await page.keyboard.press(key);
  await becomes(() => parameter(page, "at"), "2026-01-05T09:30:00Z/2026-01-05T09:41:00Z");
  await tabTo(button(firstCard(page), "s1"));
  await page.keyboard.press("Enter");
  await tabTo(button(page, "Keep only this"));
  await page.keyboard.press("Enter");
  await expressionIs(page, 'max(job(ms).eq(shard, "s1"))');
});

test(
  "why was it slow at 14:00: the demo's board leads to the release, and its rule would have fired",
  chromium,
  async (t) => {
    const [hour, day] = [36e5, 864e5];
    const incident = Math.floor((Date.now() - 15 * hour) / day) * day + 14 * hour;
    const [from, to] = [incident - hour, incident + hour];
    const server = await rig.own(t);
    const days = ((Date.now() - from) / day + 0.01).toFixed(3);
    const { code, stderr } = await cuboid(["demo", "--no-live", "--days", days, "--url", server.url]);
    assert.equal(code, 0, stderr);
    const range = [from, to].map((time) => new Date(time).toJSON()).join("/");
    const page = await rig.open(t, `/boards/demo?range=${range}`, { base: `${server.evaluatorUrl}/` });
    await drag(page, [4 / 7, 0.5], [5 / 7, 0.5], labelled(page, "Latency"));
    await link(page, "What is different here").click();
    await blames(page, "release", "4.2-canary");
    await page.goto(`${server.evaluatorUrl}/#/alerts/demo?range=${range}`);
    await page.getByText("It would have fired").waitFor();
  },
);

test("see p50, p95 and p99 together, named and with a unit, and keep them on a board", chromium, async (t) => {
  const page = await start(t, "/explore", "request");
  await reduce(page, "percentile", "percentile(request(ms), 95)");
  await button(page, "Metric").click();
  await shows(page.locator(".legend span"), ["p95", "p50"]);
  await button(page, "Metric").click();
  await labelled(page, "Name").nth(1).fill("Typical");
  await page.keyboard.press("Enter");
  await labelled(page, "Unit").selectOption("ms");
  const legend = ["p9529 ms", "Typical20 ms", "p9929.8 ms"];
  await shows(page.locator(".legend button"), legend);
  await button(page, "Save to board").click();
  await labelled(page, "Board name").fill("Latency");
  await button(page, "Save").click();
  await shows(page.locator(".tile .legend button"), legend);
});

test("a number is spelt in its unit", chromium, async (t) => {
  const units = { ms: "2.87 s", s: "47.83 min", bytes: "2.8 KiB", "%": "2,870%", "/s": "2,870/s", EUR: "€2,870" };
  const charts = Object.keys(units).map((unit) => ({ expression: "sum(request(ms))", view: "number", unit }));
  const page = await rig.openBoard(t, "units", charts);
  await shows(page.locator(".numbers strong"), Object.values(units));
});

test("is today worse than last week", chromium, async (t) => {
  const page = await start(t, "/explore", "visit");
  await labelled(page, "Compare").selectOption("1w");
  await page.getByText("Faint: 1 week earlier").waitFor();
  // Last week's visits came later in the hour, where this week's line lies flat.
  await becomes(async () => (await painted(page, [76, 111, 239], [60, 120])) !== null, true);
  const csv = await downloaded(page, button(page, "CSV"));
  assert.match(csv, /^2026-01-05T09:10:00.000Z,1,0\r$.*^2026-01-05T09:40:00.000Z,0,1\r$/ms);
  await button(page, "Number").click();
  await shows(page.locator(".numbers :is(strong, .change)"), ["6", "▲ 50% vs 1 week earlier"]);
});

test("how is latency distributed: a histogram, and a heat map with a box to draw", chromium, async (t) => {
  const page = await start(t, "/explore", "job");
  await button(page, "Histogram").click();
  await button(page, "500 – 1,000: 33 events, 5.5%").click();
  await page.locator(".events footer", { hasText: "33 events" }).waitFor();
  await button(page, "Close the selection").click();
  await button(page, "Heat map").click();
  await drag(page, [0.4, 0.03], [0.8, 0.25]);
  await becomes(() => parameter(page, "band"), "200/1000");
  await blames(page, "shard", "s1");
});

test("one board for each host: a variable's value is in the URL, and stays a literal", chromium, async (t) => {
  const charts = ["load", "visit"].map((type) => ({ expression: `count(${type})`, view: "number" }));
  const page = await rig.openBoard(t, "hosts", charts);
  const numbers = page.locator(".numbers strong");
  await choose(page, "Variable", "host");
  await shows(labelled(page, "host").locator("option"), ["All", "7", '"7"', SLY]);
  for (const [label, count] of [
    ["7", "1"],
    ['"7"', "3"],
    [SLY, "2"],
  ]) {
    await labelled(page, "host").selectOption({ label });
    await shows(numbers, [count, "6"]);
  }
  await shows(page.locator(".page-head [role=status]"), [""]);
  await page.reload();
  await shows(numbers, ["2", "6"]);
  await shows(page.locator(".tile .notice"), ["Not filtered: visit has no host"]);
});

test("sales by month, in any time zone", chromium, async (t) => {
  const page = await start(t, "/explore", "sale");
  await reduce(page, "sum", "sum(sale(total))");
  await button(page, "Show all time").click();
  await button(page, "Bars").click();
  await labelled(page, "Step").selectOption("1mo");
  await labelled(page, "Unit").selectOption("USD");
  const firstBar = async () => {
    await page.getByRole("slider").press("Home");
    return page.locator(".legend :is(time, b)").allTextContents();
  };
  await becomes(firstBar, ["Oct 2025", "$210.00"]);
  await labelled(page, "Time zone").selectOption("Asia/Tokyo");
  await becomes(firstBar, ["Oct 2025", "$10.00"]);
  await labelled(page, "Step").selectOption("1w");
  await becomes(async () => /^Oct 13/.test((await firstBar())[0]), true);
});

test("follow one request: its spans as a waterfall, with its logs", chromium, async (t) => {
  const page = await start(t, "/events", "error");
  await link(page, "Trace").click();
  const spans = labelled(page, "Spans");
  await shows(spans.locator(".name"), ["GET /cart shop ", "session shop ", `${MARKUP} shop `, "pay shop error"]);
  const bars = await spans
    .locator(".track i")
    .evaluateAll((all) => all.map(({ style }) => `${style.left} ${style.width}`));
  assert.deepEqual(bars, ["0% 100%", "5% 10%", "75% 25%", "50% 50%"]);
  await shows(labelled(page, "Logs").locator(".message"), [" Timeout calling <b>pay</b>", " retrying"]);
  await spans.getByRole("button", { name: /^pay/ }).press("Enter");
  await spans.locator("dt", { hasText: "parent_id" }).waitFor();
});
