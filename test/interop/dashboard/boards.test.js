import assert from "node:assert/strict";
import { test } from "node:test";
import {
  becomes,
  button,
  choose,
  chromium,
  downloaded,
  explore,
  HOUR,
  labelled,
  MARKUP,
  shows,
  useDashboard,
} from "./rig.js";

const rig = useDashboard();
const boardUrl = (id) => `${rig.server.evaluatorUrl}/1.0/boards/${id}`;
const stored = async (id) => (await rig.server.get(boardUrl(id))).body;
const titles = (page) => page.locator(".tile > header > h2");

async function fillIn(page, fields, action) {
  const dialog = page.getByRole("dialog");
  for (const [label, text] of Object.entries(fields)) await labelled(dialog, label).fill(text);
  await button(dialog, action).click();
}

test("charts are saved to a board, arranged, renamed, edited and removed", chromium, async (t) => {
  const page = await rig.open(t, explore("count(request)"));
  await button(page, "Save to board").click();
  await fillIn(page, { "Chart title": MARKUP, "Board name": "Web" }, "Save");
  await page.getByRole("link", { name: "Add chart" }).click();
  await button(page, "Number").click();
  await button(page, "Save to board").click();
  await fillIn(page, { "Chart title": "All" }, "Save");
  await shows(titles(page), [MARKUP, "All"]);
  const id = /boards\/([\w-]+)/.exec(page.url())[1];
  const layout = async () => (await stored(id)).charts.map(({ title, width }) => `${title} ${width}`);

  await choose(page, "Actions for All", "Move earlier");
  await choose(page, "Actions for All", "Wider");
  await becomes(layout, ["All 4", `${MARKUP} 6`]);
  await titles(page).first().dragTo(page.locator(".tile").last());
  await choose(page, `Actions for ${MARKUP}`, "Rename");
  await fillIn(page, { "Chart title": "Requests" }, "Rename");
  await becomes(layout, ["Requests 6", "All 4"]);
  await shows(page.locator(".page-head [role=status]"), [""]);

  await choose(page, "Actions for All", "Edit");
  await labelled(page, "Expression").fill("max(request(ms))");
  await button(page, "Run").click();
  await button(page, "Save to board").click();
  await fillIn(page, {}, "Save");
  await shows(page.locator(".tile .numbers strong"), ["900"]);
  await choose(page, "Actions for Requests", "Remove");
  await fillIn(page, {}, "Remove");
  await becomes(layout, ["All 4"]);
});

test("a board is exported, deleted and imported, and a bad file is explained", chromium, async (t) => {
  const page = await rig.openBoard(t, "moved", [{ title: "Peak", expression: "max(request(ms))", view: "number" }]);
  const { charts } = await stored("moved");
  await page.locator(".numbers").waitFor();
  await button(page, "Actions for Peak").click();
  assert.equal(await downloaded(page, button(page, "Download CSV")), "value\r\n900\r\n");
  await button(page, "Board actions").click();
  const json = await downloaded(page, button(page, "Export JSON"));
  assert.deepEqual(JSON.parse(json), { version: 1, name: "moved", range: HOUR, charts });
  await choose(page, "Board actions", "Delete");
  await fillIn(page, {}, "Delete");
  const upload = (text) =>
    page
      .locator("[type=file]")
      .setInputFiles({ name: "b.json", mimeType: "application/json", buffer: Buffer.from(text) });
  await upload(json.replace("number", "pie"));
  assert.equal((await stored("moved")).error, "not found");
  await page.getByRole("alert").getByText('charts[0].view is "pie"').waitFor();
  await upload(json);
  await shows(page.locator(".numbers strong"), ["900"]);
});

test("the second of two editors is told, and overwrites nothing", chromium, async (t) => {
  const first = await rig.openBoard(t, "shared", [{ title: "A", expression: "count(request)" }]);
  const second = await rig.open(t, "/boards/shared");
  const rename = async (page, name) => {
    await choose(page, "Board actions", "Rename");
    await fillIn(page, { "Board name": name }, "Rename");
  };
  await shows(titles(second), ["A"]);
  await rename(first, "First");
  await becomes(async () => (await stored("shared")).name, "First");
  await shows(first.locator(".page-head [role=status]"), [""]);
  await rename(second, "Second");
  await second.getByRole("alert").getByText("Someone else changed this board").waitFor();
  await shows(second.locator("h1"), ["First"]);

  await choose(first, "Actions for A", "Edit");
  await rename(second, "Second");
  await becomes(async () => (await stored("shared")).name, "Second");
  await button(first, "Save to board").click();
  await fillIn(first, { "Chart title": "B" }, "Save");
  await first.getByRole("alert").getByText("Someone has changed the board").waitFor();
  assert.equal((await stored("shared")).charts[0].title, "A");
});

test("a live board has one range, which it can keep", chromium, async (t) => {
  const sale = (shop, ago) => ({ type: "sale", time: Date.now() - ago, data: { shop } });
  await rig.server.put([sale("old", 3 * 36e5), sale("old", 3 * 36e5), sale("new", 1000)]);
  const charts = [
    { expression: "count(sale).by(shop)", view: "table" },
    { expression: "count(sale)", view: "number" },
  ];
  const page = await rig.openBoard(t, "live", charts, { range: "6h" });
  const figures = page.locator(".top td:not(.share), .numbers strong");
  await shows(figures, ["old", "2", "new", "1", "3"]);
  await button(page, "Range: Last 6 hours").click();
  await button(page, "Last hour").click();
  await shows(figures, ["new", "1", "1"]);
  await choose(page, "Board actions", "Keep this range");
  await becomes(async () => (await stored("live")).range, "1h");
});

test("a board as the last release stored it is drawn, and is left as it was", chromium, async (t) => {
  const chart = { title: "", expression: "count(request).by(host)", width: 6 };
  const charts = ["line", "bars", "number", "table"].map((view) => ({ ...chart, view, step: "5m", top: 10 }));
  const board = { _id: "old", version: 1, name: "Old", range: HOUR, charts, revision: 3, types: ["request"] };
  const boards = rig.database.db.collection("cuboid_boards");
  const updated = new Date();
  await boards.insertOne({ ...board, updated });
  const page = await rig.open(t, "/boards/old");
  await shows(page.locator(".legend b, .numbers strong, .top td.figure"), ["5", "5", "5", "5", "50", "50", "50", "50"]);
  assert.deepEqual(await boards.findOne({ _id: "old" }), { ...board, updated });
});
