import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { hostname } from "node:os";
import { test } from "node:test";
import { promisify } from "node:util";
import express from "express";
import { evaluator } from "#lib/index.js";
import { freePort, scratchFolder } from "../../support/scratch.js";
import { becomes, button, chromium, explore, HOUR, labelled, shows, useDashboard } from "./rig.js";

const rig = useDashboard();

async function runShownCommand(page, env) {
  const command = await page.locator(".welcome pre").textContent();
  await promisify(execFile)("sh", ["-c", command], { env: { PATH: process.env.PATH, ...env } });
}

test("an empty store shows a curl line that works, and then lists the event's type", chromium, async (t) => {
  const server = await rig.own(t, { "http-port": await freePort() });
  const page = await rig.open(t, "/", { base: `${server.evaluatorUrl}/` });
  await runShownCommand(page);
  await shows(page.locator(".types tbody :is(th, .figure)"), ["hello", "1"]);
  await page.getByRole("img", { name: "Up to 1 event in half an hour" }).waitFor();
  assert.match(await page.title(), /^Cuboid/);
  await page.getByRole("link", { name: "hello" }).click();
  await button(page, "Number").click();
  await shows(page.locator(".numbers strong"), ["1"]);

  await page.getByRole("link", { name: "Status" }).click();
  await shows(labelled(page, "Database").locator(".badge"), ["ok"]);
  await shows(labelled(page, "Columns").locator(".badge, dd"), ["ready", "100%"]);
  await shows(page.locator(".facts div", { hasText: "Accepted" }).locator("dd"), ["1"]);
  await server.kill();
  await page.getByRole("alert").getByText("The evaluator can't be reached").waitFor();
});

test("the curl line takes a collector's address that the evaluator can't know", chromium, async (t) => {
  const server = await rig.own(t, { "http-port": 0 });
  const page = await rig.open(t, "/", { base: `${server.evaluatorUrl}/` });
  await page.getByText(`A collector is running on ${hostname()}.`).waitFor();
  await labelled(page, "The collector's address").fill(`${server.url}/`);
  await shows(page.locator(".welcome code"), [`cuboid demo --url ${server.url}`]);
  await runShownCommand(page);
  await page.getByRole("link", { name: "hello" }).waitFor();
});

test("with tokens it asks for one, keeps it out of URLs, and saves only with write", chromium, async (t) => {
  const tokens = [
    { token: "secret-reader", scopes: ["read"] },
    { token: "secret-writer", scopes: ["read", "write"] },
  ];
  const server = await rig.own(t, { tokens, "http-port": await freePort() });
  const page = await rig.open(t, "/", { base: `${server.evaluatorUrl}/` });
  const urls = [];
  page.on("request", (sent) => urls.push(sent.url()));
  const enter = async (token) => {
    await labelled(page, "Token").fill(token);
    await page.keyboard.press("Enter");
  };
  const createBoard = async () => {
    await button(page, "New board").click();
    await labelled(page, "Board name").fill("Mine");
    await page.keyboard.press("Enter");
  };
  await enter("secret-wrong");
  await page.getByText("doesn't know that token").waitFor();
  await enter("secret-reader");
  await runShownCommand(page, { CUBOID_TOKEN: "secret-writer" });
  await page.getByRole("link", { name: "hello" }).waitFor();
  await page.reload();
  await page.getByRole("link", { name: "Boards" }).click();
  await createBoard();
  await page.getByText("lacks the scope write").waitFor();
  await page.keyboard.press("Escape");
  await button(page, "Change token").click();
  await enter("secret-writer");
  await createBoard();
  await shows(page.locator("h1"), ["Mine"]);
  assert.doesNotMatch([...urls, page.url()].join(), /secret/);
});

test("it works under a path of an Express app, with or without the last slash", chromium, async (t) => {
  const mounted = await evaluator.middleware({
    "mongo-url": rig.database.url,
    "data-dir": scratchFolder(),
    "log-level": "silent",
  });
  const site = express().use("/in/metrics", mounted).listen(0, "127.0.0.1");
  await once(site, "listening");
  t.after(() => site.close() && mounted.stop());
  for (const path of ["/in/metrics", "/in/metrics/cuboid/"]) {
    const base = `http://127.0.0.1:${site.address().port}${path}`;
    const page = await rig.open(t, explore("count(request)", { view: "number" }), { base });
    await shows(page.locator(".numbers strong"), ["100"]);
  }
});

test("it works behind a proxy that strips its path, without the last slash", chromium, async (t) => {
  const proxy = createServer((incoming, response) => {
    const [, path] = /^\/metrics\/?(.*)/.exec(incoming.url) ?? [];
    if (path === undefined) return response.writeHead(404).end();
    request(`${rig.server.evaluatorUrl}/${path}`, { headers: incoming.headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    ).end();
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  t.after(() => proxy.close().closeAllConnections());
  const page = await rig.browser.newPage();
  t.after(() => page.close());
  const fragment = explore("count(request)", { view: "number" });
  await page.goto(`http://127.0.0.1:${proxy.address().port}/metrics#${fragment}`, { waitUntil: "commit" });
  await shows(page.locator(".numbers strong"), ["100"]);
});

test("no page is wider than a phone, and odd URLs get an answer", chromium, async (t) => {
  const charts = ["line", "bars", "number", "table"].map((view) => ({
    expression: "sum(request(ms)).by(host)",
    view,
    width: 3,
  }));
  await rig.server.request("PUT", `${rig.server.evaluatorUrl}/1.0/boards/all`, {
    version: 1,
    name: "All",
    range: HOUR,
    variables: ["long_".repeat(30)],
    charts,
  });
  const page = await rig.open(t, "/", { viewport: { width: 360, height: 740 }, colorScheme: "dark" });
  for (const [fragment, ready] of [
    ["/", ".spark svg"],
    [explore("count(request) / count(request).by(host)", { at: HOUR }), ".event"],
    [`/events?range=${HOUR}`, ".event"],
    ["/boards/all", ".top"],
    [explore("max(request(ms))", { at: "2026-01-05T09:40:00Z/2026-01-05T09:41:00Z", show: "differences" }), ".pair"],
    [explore("max(request(ms))", { view: "histogram" }), ".histogram"],
    [`/alerts?q=max(request(ms)).by(host)&range=${HOUR}`, ".legend"],
    ["/status", ".sinks"],
    ["/boards/none", "text=there is no board none"],
    [
      "/explore?q=avg(nothing(x))&range=%&view=constructor&step=0s&top=-1&at=1h&group={",
      "text=No values in this range",
    ],
    ["/nowhere", "text=There is no such page"],
  ]) {
    await page.goto(`${rig.server.evaluatorUrl}/#${fragment}`);
    await page.locator(ready).first().waitFor();
    await becomes(() => page.evaluate(() => document.documentElement.scrollWidth), 360);
  }
});
