import assert from "node:assert/strict";
import { test } from "node:test";
import { level, ruleOn, startReceiver } from "../../support/alerting.js";
import {
  becomes,
  button,
  choose,
  chromium,
  explore,
  labelled,
  link,
  MARKUP,
  painted,
  shows,
  useDashboard,
} from "./rig.js";

const rig = useDashboard();
const ALARM = [229, 72, 111];

test("Alert on this draws the line, shades where it would have fired, and saves the rule", chromium, async (t) => {
  const page = await rig.open(t, explore("max(request(ms))"));
  await link(page, "Alert on this").click();
  const verdict = labelled(page, "Chart").locator("h2");
  await shows(verdict, ["It would have fired 1 time in this range, for 5 minutes"]);
  assert.equal(await labelled(page, "Fire above").inputValue(), "470");
  const shade = () => painted(page, ALARM, [45, 57]);
  // The spike is at 09:40, and the last point at 09:55.
  const minutes = async () => [(await shade()).left, (await shade()).right].map((share) => Math.floor(55 * share));
  await becomes(minutes, [40, 45]);
  const line = await painted(page, ALARM);
  assert.ok(line.right - line.left > 0.95 && Math.abs(line.top - 0.5) < 0.05, JSON.stringify(line));

  await labelled(page, "Fire above").fill("");
  await shows(verdict, ["Give a number to fire above or below"]);
  await labelled(page, "Fire above").fill("1000");
  await shows(verdict, ["It would not have fired in this range"]);
  await becomes(shade, null);
  await labelled(page, "Over the last").selectOption("10m");
  await labelled(page, "Once it has held for").selectOption("2m");
  await labelled(page, "Alert name").fill(MARKUP);
  await page.keyboard.press("Enter");
  await link(page, MARKUP).waitFor();
  const [rule] = (await rig.server.get(`${rig.server.evaluatorUrl}/1.0/alerts`)).body;
  assert.deepEqual([rule.expression, rule.above, rule.window, rule.for], ["max(request(ms))", 1000, "10m", "2m"]);
});

test("a rule's states and history are shown, and it is edited, tried, muted and deleted", chromium, async (t) => {
  const receiver = await startReceiver("ops");
  t.after(receiver.close);
  const server = await rig.own(t, { "alert-targets": [receiver.target] });
  const page = await rig.open(t, "/alerts", { base: `${server.evaluatorUrl}/` });
  await page.getByText("No alerts yet").waitFor();
  await server.put([level("disk", MARKUP, 95), level("disk", "db", 10)]);
  const rule = ruleOn(server, "Disk");
  await rule.save({ expression: "max(disk(value)).by(host)", above: 90, notify: [] });
  await shows(page.locator(".rule :is(.badge, .groups)"), ["firing", `1 firing, 1 ok · ${MARKUP}`]);

  await link(page, "Disk").click();
  await shows(labelled(page, "Groups").locator("td:not(:nth-child(3))"), [MARKUP, "firing", "95", "db", "ok", "10"]);
  await labelled(page, "Fire above").fill("99");
  await page.getByRole("checkbox", { name: "ops" }).check();
  await button(page, "Save alert").click();
  await shows(page.locator(".rule .badge"), ["ok"]);
  await shows(labelled(page, "History").locator("tr", { hasText: MARKUP }).locator(".badge"), ["resolved", "firing"]);
  const { every, above, notify } = await rule.read();
  assert.deepEqual({ every, above, notify }, { every: "1s", above: 99, notify: ["ops"] });

  await choose(page, "Actions for Disk", "Send a test notice");
  await page.getByText("ops: the test notice was delivered").waitFor();
  await choose(page, "Actions for Disk", "Mute for 1 hour");
  await page.getByText("muted until").waitFor();
  await choose(page, "Actions for Disk", "Unmute");
  await shows(page.locator(".rule .badge"), ["ok"]);
  await choose(page, "Actions for Disk", "Delete");
  await button(page.getByRole("dialog"), "Delete").click();
  await page.getByText("No alerts yet").waitFor();
});

test("a slow chart suggests no limit to someone who is about to type one", chromium, async (t) => {
  const page = await rig.open(t, explore("max(request(ms))"));
  await link(page, "Alert on this").waitFor();
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  await page.route(/\/1\.0\/metric/, (route) => held.then(() => route.continue()).catch(() => {}));
  await link(page, "Alert on this").click();
  await labelled(page, "Fire above").focus();
  release();
  await labelled(page, "Chart").locator("canvas").first().waitFor();
  await page.keyboard.type("1000");
  assert.equal(await labelled(page, "Fire above").inputValue(), "1000");
});
