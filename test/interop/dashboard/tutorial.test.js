// The clicks of docs/tutorial.md, in its order and by its labels.
import assert from "node:assert/strict";
import { test } from "node:test";
import { button, chromium, expressionIs, labelled, link, shows, useDashboard } from "./rig.js";

const rig = useDashboard();

test("the tutorial's reader charts a percentile, saves it to a board and is alerted", chromium, async (t) => {
  const server = await rig.own(t);
  const visit = (path, ms, minutesAgo) => ({
    type: "page_request",
    time: Date.now() - minutesAgo * 60_000,
    data: { path, status: 200, ms },
  });
  await server.put([1, 2, 30].flatMap((ago) => [visit("/", 40, ago), visit("/search", ago < 30 ? 900 : 90, ago)]));
  const page = await rig.open(t, "/", { base: `${server.evaluatorUrl}/` });

  await link(page, "page_request").click();
  await labelled(page, "Reducer").selectOption("percentile");
  await expressionIs(page, "percentile(page_request(ms), 95)");
  await button(page, "Group").click();
  await button(page, "path").click();
  await expressionIs(page, "percentile(page_request(ms), 95).by(path)");

  await button(page, "Save to board").click();
  await labelled(page, "Chart title").fill("Slow pages");
  await labelled(page, "Board name").fill("My app");
  await button(page, "Save").click();
  await shows(page.locator("h1"), ["My app"]);
  await shows(page.locator(".legend span"), ["/", "/search"]);

  await button(page, "Actions for Slow pages").click();
  await button(page, "Alert on this").click();
  assert.equal(await labelled(page, "Alert name").inputValue(), "Slow pages");
  await labelled(page, "Fire above").fill("500");
  await page.getByText("It would have fired 1 time in this range").waitFor();
  await button(page, "Save alert").click();
  const rule = labelled(page, "Slow pages");
  await shows(rule.locator(".badge"), ["firing"]);
  await rule.getByText("/search").waitFor();
  await rule.getByText("above 500 over 5 minutes").waitFor();
});
