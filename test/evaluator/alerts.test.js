import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { judge } from "#lib/evaluator/alerts/judge.js";
import { FIRST_DAY, seededRandom } from "../../bench/workload.js";
import { level, ruleOn, startReceiver } from "../support/alerting.js";
import { Mongod } from "../support/mongod.js";
import { cuboid, startBoth } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const NAMES = {
  ops: "webhook",
  chat: "slack",
  manager: "alertmanager",
  flaky: "webhook",
  silent: "webhook",
  strict: "webhook",
  extra: "webhook",
};
const to = {};
let mongod, server;
before(async () => {
  mongod = await Mongod.start();
  for (const [name, format] of Object.entries(NAMES)) to[name] = await startReceiver(name, format);
  to.ops.target.headers = { "X-Key": "secret-header" };
  to.flaky.target.url = to.flaky.target.url.replace("//", "//user:secret%20word@");
  const targets = Object.values(to).map(({ target }) => target);
  server = await startBoth({
    "mongo-url": mongod.database().url,
    "alert-targets": targets,
    "public-url": "https://charts.example.com/c/",
  });
});
after(async () => {
  await server.kill();
  for (const receiver of Object.values(to)) receiver.close();
  await mongod.stop();
});

const get = async (path) => (await server.get(server.evaluatorUrl + path)).body;
const post = (path, body) => server.post(server.evaluatorUrl + path, body);
const brief = (notices) => notices.map(({ state, reason, group }) => [state, reason, group?.host].join(" ").trim());
const history = async (id) =>
  (await get(`/1.0/event?expression=cuboid_alert(*).eq(alert,"${id}")`)).map(({ data }) => data);
/** A rule that fires for each host whose level is over 5. */
async function levels(id, members) {
  const rule = ruleOn(server, id);
  await rule.save({ expression: `max(${id}(value)).by(host)`, above: 5, ...members });
  return { ...rule, set: (hosts) => server.put(Object.entries(hosts).map(([host, value]) => level(id, host, value))) };
}

describe("a rule", { concurrency: true }, () => {
  test("is pending, fires and is resolved, for each group by itself", async () => {
    const rule = await levels("load", { for: "3s", name: "Load" });
    await rule.set({ a: 9, b: 5 });
    const [notice] = await to.ops.until("load", 1);
    const { groups, state } = await rule.read();
    assert.deepEqual(
      [state, groups.map(({ since, ...rest }) => rest)],
      [
        "firing",
        [
          { group: { host: "a" }, state: "firing", value: 9 },
          { group: { host: "b" }, state: "ok", value: 5 },
        ],
      ],
    );
    const { key, url, ...members } = notice;
    assert.deepEqual(members, {
      alert: "load",
      name: "Load",
      state: "firing",
      reason: "above",
      group: { host: "a" },
      value: 9,
      time: groups[0].since,
    });
    assert.ok(url.startsWith("https://charts.example.com/c/#/explore?q=max%28load"), url);
    assert.equal(to.ops.requests[0].headers["x-key"], "secret-header");

    await rule.set({ a: 1 });
    const notices = await to.ops.until("load", 2);
    assert.deepEqual(brief(notices), ["firing above a", "resolved ok a"]);
    assert.notEqual(notices[1].key, key);
    await rule.settle();
    const [pending, ...rest] = (await history("load")).sort((a, b) => a.time.localeCompare(b.time));
    assert.deepEqual([pending.state, rest], ["pending", notices]);
    assert.ok(Date.parse(notice.time) - Date.parse(pending.time) >= 3000);
  });

  test("fires for one host that has gone silent, and resolves a group with no data", async () => {
    const [beat, mean] = [ruleOn(server, "beat"), ruleOn(server, "mean")];
    await server.put([level("beat", "a", 9), level("beat", "b", 1)]);
    await beat.save({ expression: "count(beat).by(host)", below: 1 });
    await mean.save({ expression: "avg(beat(value)).by(host)", above: 5 });
    await Promise.all([beat.reaches("ok"), mean.reaches("firing")]);
    await server.put({ ...level("beat", "a", 9), time: 0 });
    assert.deepEqual(brief(await to.ops.until("beat", 1)), ["firing below a"]);
    assert.deepEqual(brief(await to.ops.until("mean", 2)), ["firing above a", "resolved no-data a"]);
    await mean.reaches("no-data");
  });

  test("resolves what a change or its removal leaves behind, and tells a target that joins or leaves", async () => {
    const rule = await levels("edited");
    await rule.set({ a: 9, b: 9 });
    await to.ops.until("edited", 2);
    await rule.save({ expression: 'max(edited(value).eq(host, "a")).by(host)' });
    await to.ops.until("edited", 3);
    await rule.save({ notify: ["ops", "extra"] });
    await to.extra.until("edited", 1);
    await rule.save({ notify: ["ops"] });
    assert.deepEqual(brief(await to.extra.until("edited", 2)), ["firing above a", "resolved changed a"]);
    assert.equal((await rule.remove()).status, 200);
    assert.deepEqual(brief(await to.ops.until("edited", 4)).slice(2), ["resolved changed b", "resolved deleted a"]);
  });

  test("holds notices back while it is muted, and then announces what is firing", async () => {
    const rule = await levels("muted");
    await rule.set({ a: 9 });
    await to.ops.until("muted", 1);
    await rule.save({ "muted-until": "2999-01-01" });
    await rule.settle();
    await rule.set({ a: 1, b: 9, c: 9 });
    await rule.settle();
    await rule.set({ c: 1 });
    await rule.settle();
    assert.deepEqual([(await rule.read()).counts, to.ops.of("muted").length], [{ firing: 1, ok: 2 }, 1]);
    await rule.save({ "muted-until": Date.now() + 1500, every: "1d" });
    assert.deepEqual(brief(await to.ops.until("muted", 3)), ["firing above a", "resolved ok a", "firing above b"]);
  });

  test("that can't be evaluated says why, once", async () => {
    const rule = ruleOn(server, "broken");
    await rule.save({ expression: "count(broken).by(a) / count(broken).by(b)", above: 1 });
    assert.match((await rule.reaches("error")).reason, /can't be joined/);
    await rule.settle();
    assert.deepEqual(
      (await to.ops.until("broken", 1)).map(({ state }) => state),
      ["error"],
    );
    await rule.save({ expression: "count(broken)" });
    await rule.reaches("ok");
  });

  test("sends 100 notices at a time, and counts the rest", async () => {
    const rule = await levels("many");
    await rule.set(Object.fromEntries(Array.from({ length: 250 }, (_, n) => [`h${n}`, 9])));
    await to.ops.until("many", 101);
    await rule.settle();
    assert.deepEqual(
      to.ops.of("many").map(({ omitted }) => omitted),
      [...Array(100).fill(undefined), 150],
    );
    assert.equal((await history("many")).length, 250);
    await rule.remove();
    const hosts = (await to.ops.until("many", 202)).map(({ group }) => group?.host);
    assert.deepEqual(hosts.slice(101).sort(), hosts.slice(0, 101).sort());
  });

  test("is retried in order under one key, a refusal is final, and a target that hangs delays no other", async () => {
    to.flaky.answer = () => [503, 429, 408][to.flaky.requests.length - 1] ?? 200;
    to.silent.answer = () => undefined;
    to.strict.answer = ({ state }) => (state === "firing" ? 404 : 200);
    const rule = await levels("retried", { notify: ["silent", "flaky", "strict", "ops"] });
    await rule.set({ a: 9 });
    await to.ops.until("retried", 1);
    await rule.set({ a: 1 });
    const [firing, resolved] = await to.ops.until("retried", 2);
    await Promise.all([to.flaky.until("retried", 2), to.strict.until("retried", 1)]);
    assert.deepEqual(
      to.flaky.requests.map(({ body }) => body),
      [firing, firing, firing, firing, resolved],
    );
    assert.equal(to.flaky.requests[0].headers.authorization, `Basic ${btoa("user:secret word")}`);
    assert.equal(to.strict.requests.length, 2);
    const { targets } = await eventually(async () => ((read) => !read.targets[2].waiting && read)(await rule.read()));
    assert.deepEqual(
      [targets[0].waiting, targets[2]],
      [2, { name: "strict", waiting: 0, refused: 1, error: "status 404" }],
    );
    assert.doesNotMatch(JSON.stringify([targets, await get("/1.0/alert-targets"), server.stdout]), /secret/);
  });

  test("keeps users' text inert in Slack, and gives Alertmanager labels that it takes", async () => {
    const text = "<!channel> @here `http://bad.example` [x](www.bad.example)\n#general";
    await server.put({ type: "odd", time: Date.now() - 1000, data: { "9 a": text, alert: 1, http: { route: null } } });
    await ruleOn(server, "odd").save({
      name: text,
      expression: 'count(odd).by(["9 a"], alert, http.route)',
      above: 0,
      notify: ["chat", "manager"],
    });
    const message = await eventually(() => to.chat.bodies[0].text);
    assert.doesNotMatch(message.replace(/<https:..charts[^>]*>$/, ""), /[<>]|@\w|#\w|:\/\/|\]\(|\.example/);
    assert.equal(message.split("`").length, 11);
    const { path, body } = await eventually(() => to.manager.requests[0]);
    assert.equal(path, "/secret-path/api/v2/alerts");
    assert.deepEqual(body[0].labels, { alertname: text, alert: "odd", __9_a__: text, alert_: "1", http_route: "null" });
  });
});

test("a silent group is forgotten after a day", () => {
  const groups = new Map();
  const at = (hours, value) =>
    judge({ below: 1, for: 0 }, groups, [{ key: "a", group: ["a"], value, present: value > 0 }], hours * 36e5);
  assert.deepEqual([at(0, 1), at(1, 0), at(24, 0), at(25, 0), at(26, 0)].map(brief), [
    [],
    ["firing below"],
    [],
    ["resolved forgotten"],
    [],
  ]);
});

test("a preview agrees with judging each window by hand, and sends nothing", async () => {
  const random = seededRandom(3);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const events = Array.from({ length: 150 }, (_, n) => ({
    type: "past",
    time: FIRST_DAY + Math.floor(random() * 6e5),
    data: { host: n < 4 ? `rare${n}` : pick(["a", "b"]) },
  }));
  await server.put(events);
  let total = 0;
  for (const [window, every] of [
    [30, 10],
    [20, 30],
    [7, 5],
    [2, 60],
    [45, 45],
  ]) {
    const rule = {
      expression: "count(past).by(host)",
      window: window * 1000,
      every: every * 1000,
      delay: pick([0, 3500]),
      for: pick([0, 2e4]),
      above: 4,
      below: 1,
    };
    const expected = [];
    for (const host of new Set(events.map(({ data }) => data.host))) {
      let seen, since, open;
      for (let time = FIRST_DAY; time <= FIRST_DAY + 7e5; time += rule.every) {
        const end = time - rule.delay;
        const count = events.filter(
          (event) => event.data.host === host && event.time >= end - rule.window && event.time < end,
        ).length;
        seen ||= count > 0;
        if (seen && (count > 4 || count < 1)) since ??= time;
        else since = undefined;
        if (since === undefined && open) [open.stop, open] = [new Date(time).toISOString(), undefined];
        if (time - since >= rule.for && !open) {
          open = { group: { host }, start: new Date(time).toISOString(), stop: null };
          expected.push(open);
        }
      }
    }
    const { body } = await post("/1.0/alerts/preview", {
      ...rule,
      notify: ["ops"],
      start: FIRST_DAY,
      stop: FIRST_DAY + 7e5,
    });
    const sorted = (firings) => firings.map((firing) => JSON.stringify(firing)).sort();
    assert.deepEqual(sorted(body), sorted(expected), JSON.stringify(rule));
    total += expected.length;
  }
  assert.ok(total > 20);
  assert.ok(!to.ops.bodies.some(({ url }) => url.includes("past")));
});

test("a wrong rule is refused with its cause, and a stale revision with 409", async () => {
  const good = { version: 1, name: "n", expression: "count(a)", window: "5m", above: 1 };
  const put = (members) => server.request("PUT", `${server.evaluatorUrl}/1.0/alerts/checked`, { ...good, ...members });
  const wrong = [
    { version: 2 },
    { name: "" },
    { expression: "count(" },
    { window: undefined },
    { window: "1mo" },
    { every: "500ms" },
    { for: -1 },
    { delay: [] },
    { above: undefined },
    { above: "5" },
    { below: 2 },
    { notify: "ops" },
    { notify: ["http://127.0.0.1"] },
    { "muted-until": "soon" },
    { url: "x" },
  ];
  for (const members of wrong) {
    const { status, body } = await put(members);
    assert.deepEqual([status, body.code], [400, "invalid_alert"], JSON.stringify(members));
    assert.ok(body.message.includes(Object.keys(members)[0]), body.message);
  }
  assert.deepEqual([(await put()).status, (await put()).status, (await put({ revision: 1 })).status], [200, 409, 200]);
  assert.equal((await post("/1.0/alerts/preview", { ...good, start: 0 })).body.code, "too_many_buckets");
});

test("saving needs both scopes, for the rule's types", async (t) => {
  const tokens = [
    { token: "w", scopes: ["write"] },
    { token: "r", scopes: ["read"] },
    { token: "b", scopes: ["write", "read"], types: ["b"] },
    { token: "a", scopes: ["write", "read"], types: ["a"] },
  ];
  const guarded = await startBoth({ "mongo-url": mongod.database().url, tokens });
  t.after(() => guarded.kill());
  const as = (token, method, path, body) =>
    guarded.request(method, `${guarded.evaluatorUrl}/1.0/alerts${path}`, body, { authorization: `Bearer ${token}` });
  const rule = { version: 1, name: "n", expression: "count(a)", window: "5m", above: 1 };
  const statuses = [];
  for (const token of "wrba") statuses.push((await as(token, "PUT", "/x", rule)).status);
  assert.deepEqual(statuses, [403, 403, 403, 200]);
  assert.deepEqual(
    [
      (await as("b", "GET", "")).body,
      (await as("b", "GET", "/x")).status,
      (await as("b", "POST", "/preview", rule)).status,
    ],
    [[], 403, 403],
  );
});

test("the command saves, lists, mutes, previews, tests and removes a rule", async () => {
  const input = JSON.stringify({
    version: 1,
    name: "Quiet",
    expression: "count(quiet)",
    window: "1m",
    every: "10m",
    below: 1,
    notify: ["ops"],
  });
  const run = async (...args) => {
    const { code, stdout, stderr } = await cuboid(["alert", ...args, "--url", server.evaluatorUrl], { input });
    assert.equal(code, 0, stderr);
    return stdout;
  };
  assert.match(await run("preview", "--start", "-1h"), /still firing/);
  await run("save", "quiet");
  await run("save", "quiet");
  await to.ops.until("quiet", 1);
  const [, until] = /until (\S+)/.exec(await run("mute", "quiet", "60d"));
  assert.equal(Math.round((Date.parse(until) - Date.now()) / 864e5), 60);
  assert.match(await run("list"), /quiet +Quiet +firing, muted until .* 1 firing +ops/);
  assert.equal(JSON.parse(await run("show", "quiet")).revision, 3);
  assert.match(await run("test", "quiet"), /ops +delivered/);
  await run("remove", "quiet");
  assert.deepEqual(brief(await to.ops.until("quiet", 3)), ["firing below", "firing test", "resolved deleted"]);
});
