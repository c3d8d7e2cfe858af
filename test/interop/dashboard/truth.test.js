// What a chart shows must not lead its reader to a wrong belief.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  atMinute,
  becomes,
  button,
  choose,
  chromium,
  explore,
  expressionIs,
  HOUR,
  labelled,
  link,
  MARKUP,
  painted,
  parameter,
  shows,
  spot,
  useDashboard,
} from "./rig.js";

const call = (minute, data) => ({ type: "call", time: atMinute(minute), data });
const rig = useDashboard([
  ...Array.from({ length: 150 }, (_, n) => call(30 + n / 200, { code: 200, team: `t${n % 5}`, wait: 10 + (n % 5) })),
  call(30.74, { code: 200, team: "lone", wait: 5e9 }),
]);
const legend = (scope) => scope.locator(".legend button");
const colours = (scope) =>
  legend(scope).evaluateAll((all) =>
    Object.fromEntries(all.map((one) => [one.title, one.querySelector("i").style.background])),
  );

test("a live chart shows late events at its next refresh, far back in its range", chromium, async (t) => {
  const imported = (hoursAgo) => ({ type: "imported", time: Date.now() - hoursAgo * 36e5 });
  await rig.server.put([imported(5)]);
  const charts = [{ expression: "cumulative(count(imported))" }, { expression: "count(imported)", view: "number" }];
  const page = await rig.openBoard(t, "late", charts, { range: "6h" });
  const figures = page.locator(".legend b, .numbers strong");
  await shows(figures, ["1", "1"]);
  await rig.server.put([imported(4), imported(3)]);
  await shows(figures, ["3", "3"]);
});

test("a group applies to both sides of a ratio", chromium, async (t) => {
  const page = await rig.open(t, explore("100 * count(request.ge(status, 500)) / count(request)", { view: "table" }));
  await choose(page, "Group", "host");
  await expressionIs(page, "100 * count(request.ge(status, 500)).by(host) / count(request).by(host)");
  await shows(page.locator(".top td:not(.share)"), [MARKUP, "2", "50", "=web1", "0", "50"]);
});

test("a misspelt type or field gets the evaluator's notice", chromium, async (t) => {
  const page = await rig.openBoard(t, "typos", [{ expression: "count(reqest)" }, { expression: "avg(call(wiat))" }]);
  await page.locator(".tile .notice", { hasText: /reqest.*request/ }).waitFor();
  await page.locator(".tile .notice", { hasText: /wiat.*wait/ }).waitFor();
  await page.goto(`${rig.server.evaluatorUrl}/#/events?q=reqest`);
  await page.locator(".events .notice", { hasText: /reqest.*request/ }).waitFor();
});

test("the groups past the top are one series, which says how many and opens their events", chromium, async (t) => {
  const chart = { expression: "max(call(wait)).by(team)", top: 2 };
  const page = await rig.openBoard(t, "top", [chart, { ...chart, view: "table" }]);
  await shows(legend(page), ["lone5,000,000,000(1 event in all)", "t414(30 events in all)", "Other (4 groups)13"]);
  const rows = ["lone", "5,000,000,000", "1", "t4", "14", "30", "Other (4 groups)", "13", "–"];
  await shows(page.locator(".top td:not(.share)"), rows);
  await page.locator(".top").getByText("Other").click();
  await shows(page.locator(".events td:nth-child(2)").first(), ["13"]);
  await link(page, "Open in Events").click();
  await page.getByText("120 events found").waitFor();
});

test("bars stack counts, and set averages side by side", chromium, async (t) => {
  const charts = ["count", "avg"].map((reducer) => ({
    title: reducer,
    expression: `${reducer}(call(wait).in(team, ["t0", "t1"])).by(team)`,
    view: "bars",
    step: "1h",
  }));
  const page = await rig.openBoard(t, "bars", charts, { tz: "UTC" });
  const barsOf = async (title) => {
    const tile = labelled(page, title);
    const parts = Object.values(await colours(tile)).map((colour) => colour.match(/\d+/g).map(Number));
    const [a, b] = await Promise.all(parts.map((colour) => painted(tile, colour)));
    return { above: b.bottom < a.top + 0.02, beside: a.right < b.left + 0.02 };
  };
  await becomes(() => barsOf("count"), { above: true, beside: false });
  await becomes(() => barsOf("avg"), { above: false, beside: true });
});

test("an event from the future leaves the overview in the present", chromium, async (t) => {
  await rig.server.put([Date.now() - 5 * 60_000, "2099-01-01T00:00:00Z"].map((time) => ({ type: "skewed", time })));
  const page = await rig.open(t, "/");
  const row = page.getByRole("row", { name: /skewed/ });
  await row.getByText(/^\d minutes ago/).waitFor();
  await row.getByText("Some are in the future").waitFor();
  await link(row, "skewed").click();
  await button(page, "Range: Last 6 hours").waitFor();
});

test("an empty range leads to where the events are, and to all time", chromium, async (t) => {
  const page = await rig.open(t, explore("max(request(ms))", { range: "1h", view: "number" }));
  await button(page, "Jump to it").click();
  await shows(page.locator(".numbers strong"), ["900"]);
  await page.goto(`${rig.server.evaluatorUrl}/#/events?q=request`);
  await button(page, "Show all time").click();
  await page.getByText("100 events found").waitFor();
  await button(page, "Range: All time").waitFor();
});

test("the events behind a peak start with the peak, though it is the oldest of many", chromium, async (t) => {
  const page = await rig.open(t, explore("max(call(wait))", { step: "1m" }));
  await page.mouse.click(...(await spot(page, 30 / 59, 0.5)));
  await shows(page.locator(".events td:nth-child(2)").first(), ["5000000000"]);
});

test("the query and the range go along from page to page", chromium, async (t) => {
  const query = "max(request(ms).ge(status, 500)).by(host)";
  const page = await rig.open(t, explore(query));
  await link(page, "Events").click();
  await expressionIs(page, "request(*).ge(status, 500)");
  await page.getByText("1 event found").waitFor();
  await link(page, "Status").click();
  await labelled(page, "Database").waitFor();
  await link(page, "Explore").click();
  await expressionIs(page, query);
  assert.deepEqual([parameter(page, "range"), parameter(page, "tz")], [HOUR, "utc"]);
});

test("a group keeps its colour on another chart, and through a reload", chromium, async (t) => {
  const page = await rig.open(t, explore("count(call).by(team)"));
  await legend(page).nth(5).waitFor();
  const all = await colours(page);
  assert.equal(new Set(Object.values(all)).size, 6);
  await page.goto(`${rig.server.evaluatorUrl}/#${explore("sum(call(wait).in(wait, [13, 14])).by(team)")}`);
  await page.reload();
  await becomes(() => colours(page), { t3: all.t3, t4: all.t4 });
});

test("an axis makes room for its longest label, and counts in whole numbers", chromium, async (t) => {
  const page = await rig.open(t, "/boards");
  await page.evaluate(() => {
    const { fillText } = CanvasRenderingContext2D.prototype;
    globalThis.labels = [];
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
      if (this.textAlign === "right") labels.push({ text, left: x - this.measureText(text).width });
      fillText.call(this, text, x, y);
    };
  });
  const labelsOf = async (fragment, pattern) => {
    await page.goto(`${rig.server.evaluatorUrl}/#${fragment}`);
    await page.waitForFunction((source) => labels.some(({ text }) => text.match(source)), pattern);
    return page.evaluate(() => labels.splice(0));
  };
  const counts = await labelsOf(explore("count(request)", { step: "1m" }), "^2$");
  assert.deepEqual(
    counts.filter(({ text }) => text.includes(".")),
    [],
  );
  const long = await labelsOf(explore("-max(request(ms)) / 1e8", { unit: "/s" }), "0000");
  assert.deepEqual(
    long.filter(({ left }) => left < 0),
    [],
  );
});

test("a type's first chart is its count, and a reducer's first field is a measure", chromium, async (t) => {
  const page = await rig.open(t, explore("sum(request(ms))"));
  await labelled(page, "Type").selectOption("call");
  await expressionIs(page, "count(call)");
  await labelled(page, "Reducer").selectOption("avg");
  await expressionIs(page, "avg(call(wait))");
});
