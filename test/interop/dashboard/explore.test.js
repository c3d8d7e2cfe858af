import assert from "node:assert/strict";
import { test } from "node:test";
import {
  becomes,
  button,
  chromium,
  downloaded,
  drag,
  explore,
  expressionIs,
  HOUR,
  labelled,
  MARKUP,
  parameter,
  shows,
  spot,
  useDashboard,
} from "./rig.js";

const rig = useDashboard();
const BY_HOST = "max(request(ms)).by(host)";

/** Where a minute lies across a line chart of the hour at a step of a minute. */
const minute = (index) => index / 59;

test("clicking writes the expression, and the back button takes each step back", chromium, async (t) => {
  const page = await rig.open(t, explore("count(request)"));
  await button(page, "Group").click();
  await button(page, "host").click();
  await labelled(page, "Reducer").selectOption("percentile");
  await expressionIs(page, "percentile(request(ms), 95).by(host)");
  for (const [field, comparison, value] of [
    ["host", "eq", MARKUP],
    ["status", "ge", "500"],
  ]) {
    await button(page, "Filter").click();
    await labelled(page, "Filter field").selectOption(field);
    await labelled(page, "Filter test").selectOption(comparison);
    await labelled(page, "Filter value").fill(value);
    await page.keyboard.press("Enter");
    await page.locator(".chip", { hasText: `${field} ${comparison === "eq" ? "=" : "≥"}` }).waitFor();
  }
  const filtered = `percentile(request(ms).eq(host, ${JSON.stringify(MARKUP)})`;
  await expressionIs(page, `${filtered}.ge(status, 500), 95).by(host)`);
  await shows(page.locator(".legend button"), [`${MARKUP}900(1 event in all)`]);
  await page.goBack();
  await expressionIs(page, `${filtered}, 95).by(host)`);
  await page.reload();
  await shows(page.locator(".legend button"), [`${MARKUP}30(50 events in all)`]);
});

test("typing is completed and sets the controls, which keep the rest of a formula", chromium, async (t) => {
  const page = await rig.open(t, explore("count(request)"));
  await labelled(page, "Expression").fill("");
  for (const [typed, offered] of [
    ["av", "avg("],
    ["req", "request"],
    ["(m", "ms"],
    [").e", "eq("],
    ["ho", "host"],
    [', "=w', '"=web1"'],
  ]) {
    await page.keyboard.type(typed);
    await shows(page.locator("[role=option] code").first(), [offered]);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.type("))");
  await expressionIs(page, 'avg(request(ms).eq(host, "=web1"))');
  await becomes(() => labelled(page, "Reducer").inputValue(), "avg");
  await shows(page.locator(".chip > span"), ['host = "=web1"']);
  await page.keyboard.press("Enter");
  await shows(page.locator(".legend b"), ["10"]);

  await labelled(page, "Expression").fill(
    "1-(2-sum(request(-(ms+1)*2)))/(count(request.or(exists(a,false),in(b,[1,'x'])))*3)",
  );
  await labelled(page, "Reducer").first().selectOption("min");
  await expressionIs(
    page,
    '1 - (2 - min(request(-(ms + 1) * 2))) / (count(request.or(exists(a, false), in(b, [1, "x"]))) * 3)',
  );
});

test("completion offers the functions of metrics, filters and groups where each may stand", chromium, async (t) => {
  const page = await rig.open(t, explore("count(request)"));
  for (const [typed, wanted] of [
    ["1 + ", ["rate(", "offset(", "cumulative(", "increase(", "first(", "last("]],
    ["count(request.", ["contains(", "not("]],
    ["count(request).by(", ["bin(", "host"]],
    ["offset(count(request), ", ["1w"]],
  ]) {
    await labelled(page, "Expression").fill(typed);
    const offered = () => page.locator("[role=option] code").allTextContents();
    await becomes(async () => (await offered()).filter((text) => wanted.includes(text)).sort(), wanted.toSorted());
  }
});

test("a mistake is underlined where it is, also one that only the evaluator finds", chromium, async (t) => {
  const page = await rig.open(t, explore("count(request.is(ms, 1))"));
  await shows(page.locator("mark"), ["is"]);
  await page.locator(".mistake", { hasText: /expected/ }).waitFor();
  await labelled(page, "Expression").fill('count(request.re(host, "("))');
  await button(page, "Run").click();
  await shows(page.locator("mark"), ['"']);
  await page.getByRole("alert").waitFor();
});

test("the legend follows the cursor and shows a gap, in local time or UTC; dragging zooms", chromium, async (t) => {
  const page = await rig.open(t, explore(BY_HOST, { step: "1m" }));
  await page.mouse.move(...(await spot(page, minute(25), 0.5)));
  await shows(page.locator(".legend time, .legend b").last(), ["–"]);
  await page.locator(".legend time", { hasText: "09:25" }).waitFor();
  await labelled(page, "Time zone").selectOption("local");
  await page.mouse.move(0, 0);
  await page.locator(".legend time", { hasText: "15:29" }).waitFor();

  await drag(page, [minute(35), 0.5], [minute(45), 0.5]);
  await button(page, "Zoom in").click();
  await becomes(() => parameter(page, "range"), "2026-01-05T09:35:00Z/2026-01-05T09:46:00Z");
  assert.equal(parameter(page, "at"), null);
  await page.getByRole("button", { name: /^Range/ }).click();
  await labelled(page, "From").fill("2026-01-05T14:30");
  await labelled(page, "To").fill("2026-01-05T15:30");
  await button(page, "Apply").click();
  await becomes(() => parameter(page, "range"), HOUR);
});

test("a click on a spike shows its events whole and as text, and so does the keyboard", chromium, async (t) => {
  const page = await rig.open(t, explore(BY_HOST, { step: "1m" }));
  await page.mouse.click(...(await spot(page, minute(40), 0.05)));
  await page.locator(".events footer", { hasText: /^1 event/ }).waitFor();
  await page.reload();
  await page.locator(".event-line").click();
  await shows(page.locator(".event dt"), ["host", "status", "ms", MARKUP]);
  assert.ok((await page.locator(".string").last().textContent()).length < 400);
  await button(page, "Show all 5,017 characters").click();
  await shows(page.locator(".string"), [MARKUP, `<script>${"x".repeat(5000)}</script>`]);
  assert.equal(await page.locator("main img, main script").count(), 0);

  await button(page, "Close the selection").click();
  await page.getByRole("slider").focus();
  for (const [key, time] of [
    ["Home", "09:00"],
    ["Shift+ArrowRight", "09:10"],
  ]) {
    await page.keyboard.press(key);
    await page.locator(".legend time", { hasText: time }).waitFor();
  }
  await page.keyboard.press("Enter");
  await page.locator(".events footer", { hasText: /^2 events/ }).waitFor();
  assert.equal(parameter(page, "at"), "2026-01-05T09:10:00Z/2026-01-05T09:11:00Z");
});

test("bars stack, a number and a table are of the whole range, and each downloads", chromium, async (t) => {
  const page = await rig.open(t, explore("sum(request(ms)).by(host)", { view: "bars", step: "30m" }));
  const quoted = `"${MARKUP.replaceAll('"', '""')}"`;
  const csv = async () => (await downloaded(page, button(page, "CSV"))).split("\r\n");
  assert.deepEqual((await csv()).slice(0, 3), [
    "time,host,value",
    `2026-01-05T09:00:00.000Z,${quoted},600`,
    "2026-01-05T09:00:00.000Z,'=web1,200",
  ]);
  await page.mouse.click(...(await spot(page, minute(45), 0.15)));
  await becomes(() => parameter(page, "group"), '{"host": "=web1"}');

  await button(page, "Table").click();
  await shows(page.locator(".top td:not(.share)"), [MARKUP, "2,370", "=web1", "500"]);
  assert.deepEqual(await csv(), ["host,value", `${quoted},2370`, "'=web1,500", ""]);
  await button(page, "Number").click();
  // One bucket has two of these events, so a mean of the buckets' means would differ.
  await labelled(page, "Expression").fill("avg(request(ms).in(ms, [10, 900]))");
  await button(page, "Run").click();
  await shows(page.locator(".numbers strong"), [(1400 / 51).toFixed(2)]);
});

test("a number takes in nothing from just outside its range", chromium, async (t) => {
  const range = "2026-01-05T09:07:00.001Z/2026-01-05T09:40:00Z";
  for (const [expression, value] of [
    ["avg(request(ms))", "20"],
    ["percentile(request(ms), 100)", "30"],
    ["count(request)", "44"],
  ]) {
    const page = await rig.open(t, explore(expression, { view: "number", range }));
    await shows(page.locator(".numbers strong"), [value]);
    await page.locator(".numbers button").click();
    await becomes(() => parameter(page, "at"), range);
  }
});

test("the tail shows each new event once, long integers exactly, and waits while paused", chromium, async (t) => {
  const send = (n) => rig.server.put(`[{"type": "tick", "time": ${Date.now()}, "data": {"n": ${n}}}]`);
  await send(1);
  const page = await rig.open(t, "/events?q=tick");
  const lines = page.locator(".preview");
  await shows(lines, ["n 1"]);
  await send("9007199254740993");
  await shows(lines, ["n 9007199254740993", "n 1"]);
  await button(page, "Pause").click();
  await page.getByText("Paused").waitFor();
  await send(3);
  // By the time that a second page has tailed the next event, this one would have had the first.
  const other = await rig.open(t, "/events?q=tick");
  await shows(other.locator(".preview").first(), ["n 3"]);
  await send(4);
  await shows(other.locator(".preview").first(), ["n 4"]);
  assert.equal(await lines.count(), 2);
  await button(page, "Resume").click();
  await shows(lines, ["n 4", "n 3", "n 9007199254740993", "n 1"]);
});

test("the tail shows a late event in its place, or on top where the list is full", chromium, async (t) => {
  const entry = (n, secondsAgo) => ({ type: "entry", time: Date.now() - 1000 * secondsAgo, data: { n } });
  await rig.server.put(Array.from({ length: 101 }, (_, n) => entry(n, 120 + n)));
  const page = await rig.open(t, "/boards");
  const listening = page.waitForEvent("websocket").then((socket) => socket.waitForEvent("framesent"));
  await page.goto(`${rig.server.evaluatorUrl}/#/events?q=entry`);
  await listening;
  // The evaluator has the request by the time that it has answered a later one.
  await rig.server.put([entry("a", 60)]);
  await shows(page.locator(".preview").first(), ["n a"]);
  await rig.server.put([entry("b", 90), entry("c", 3600)]);
  const top = async () => (await page.locator(".preview").allTextContents()).slice(0, 4);
  await becomes(top, ["n c", "n a", "n b", "n 0"]);
  await shows(page.locator(".event:has(.badge) .preview"), ["n c"]);
});
