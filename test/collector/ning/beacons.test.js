import assert from "node:assert/strict";
import { test } from "node:test";
import { toTypeName } from "#lib/event/type-name.js";
import { cuboid } from "../../support/servers.js";
import { dataOf, fixture, useCollectors } from "./support.js";

const { start } = useCollectors();

test("beacons get the answers and give the events that Ning's Collector does", async (t) => {
  const collector = await start(t, { "trusted-proxies": ["127.0.0.1", "10.0.0.0/8"] });
  for (const { url, headers, status, events } of JSON.parse(fixture("get-cases.json")).cases) {
    const sent = Date.now();
    const reply = await collector.get(url, headers);
    assert.equal(reply.status, status, url);
    assert.equal(reply.headers.get("cache-control"), "private, no-cache, no-transform, proxy-revalidate");
    if (status === 400) assert.match(reply.body.error, /^invalid beacon: /);
    for (const event of events) {
      const [{ time, data }] = await collector.stored(toTypeName(event.name));
      assert.deepEqual(data, { ...dataOf(event), ...(event.name === "Ann" && { f5: "192.168.1.1" }) }, url);
      assert.ok(event.time === null ? time >= sent : time === event.time, url);
    }
  }
});

test("numbers keep their value, in either alphabet", async (t) => {
  const collector = await start(t);
  await collector.get("/2?v=N,1-,20,4z,81-,810,4,4-0-,86zzzzzzzzzz,8-7!!!!!!!!!!");
  await collector.get("/1?v=N,89007199254740993,dNaN,d-Infinity,d1e%2B3,4%252B7,s%20a%20");
  assert.deepEqual((await collector.storedData("n")).map(Object.values), [
    [0, 1, 63, 128, 129, 0, -64, 2n ** 63n - 1n, -(2n ** 63n)],
    [9007199254740993n, "NaN", "-Infinity", 1000, 7, " a "],
  ]);
});

test("a date may be short, or have an offset that was not escaped", async (t) => {
  const collector = await start(t);
  const dates = {
    2009: "2009-01-01T00:00Z",
    "2009-02": "2009-02-01T00:00Z",
    "2009-02-03T04": "2009-02-03T04:00Z",
    "2009-02-03T04:05:06+01:00": "2009-02-03T03:05:06Z",
  };
  for (const date of Object.keys(dates)) await collector.get(`/1?v=D,&date=${date}`);
  assert.deepEqual(
    (await collector.stored("d")).map(({ time }) => time),
    Object.values(dates).map(Date.parse),
  );
});

test("a bad beacon gets 400 with the cause, which stays text in the header", async (t) => {
  const collector = await start(t);
  const causes = {
    "/1?v=,sa": /name is empty/,
    "/1?v=A,sa&date=soon": /date is "soon"/,
    "/1?v=A,sa&date=": /invalid time/,
    "/1?v=A,sa&gr=often": /gr is "often"; use one of MINUTE/,
    "/1?v=A,s100%25": /field 1 .* %2525/,
    "/1?v=A,,d": /field 2 .* decimal/,
    "/2?v=A,87!!!!!!!!!!": /64 signed bits/,
    "/1?v=A,q%0D%0AX-Evil:%20%E2%80%A8": /starts with b/,
    [`/1?v=${"a".repeat(101)},sa`]: /max-type-length/,
  };
  for (const [url, cause] of Object.entries(causes)) {
    const { status, body, headers } = await collector.get(url);
    assert.equal(status, 400, url);
    assert.match(body.error, cause);
    assert.match(headers.get("warning"), /^199 [ -~]+$/);
  }
});

test("xip is the address as text, and X-Forwarded-For counts only from a trusted proxy", async (t) => {
  for (const [config, ip] of [
    [{}, "2001:db8::7"],
    [{ "trusted-proxies": [] }, "127.0.0.1"],
  ]) {
    const collector = await start(t, config);
    await collector.get("/1?v=A,xIP,xhost", { "X-Forwarded-For": "2001:db8::7" });
    assert.deepEqual(await collector.storedData("a"), [{ f1: ip, f2: "" }]);
  }
});

test("a token's types bind beacons and batches", async (t) => {
  const collector = await start(t, { tokens: [{ token: "k", scopes: ["write"], types: ["myEvent"] }] });
  assert.equal((await collector.get("/1?v=MyEvent,sa")).status, 401);
  assert.equal((await collector.get("/1?v=Other,sa&token=k")).status, 403);
  const batch = ["MyEvent", "Other"].map((eventName) => ({ eventName, payload: {} }));
  assert.equal((await collector.post("/rest/1.0/event?token=k", batch)).status, 403);
  assert.equal((await collector.get("/1?v=MyEvent,sa&token=k")).status, 202);
  assert.deepEqual(await collector.storedData("myEvent"), [{ f1: "a" }]);
});

test("filters drop events, which are answered 202 and counted", async (t) => {
  const collector = await start(t, {
    "filter-name": ["^Debug"],
    "filter-host": ["staging\\."],
    "filter-path": ["^/admin"],
    "filter-user-agent": ["(?i)bot"],
    "filter-ip": ["^192\\.0\\.2\\."],
  });
  const requests = {
    name: ["DebugA", {}],
    host: ["A", { Referer: "https://staging.example.com/" }],
    path: ["A", { Referer: "https://example.com/admin/x" }],
    "user-agent": ["A", { "User-Agent": "SomeBot/1" }],
    ip: ["A", { "X-Forwarded-For": "192.0.2.9" }],
  };
  for (const [list, [eventName, headers]] of Object.entries(requests)) {
    assert.equal((await collector.get(`/1?v=${eventName},sa`, headers)).status, 202);
    assert.equal((await collector.post("/rest/1.0/event", { eventName, payload: {} }, headers)).status, 202);
    const { text } = await collector.get("/metrics");
    assert.equal(text.match(new RegExp(`dropped_total.*reason="filter-${list}"} 1`, "g")).length, 2, list);
  }
  await collector.get("/1?v=A,skept", { Referer: "https://example.com/x/admin" });
  assert.deepEqual(await collector.storedData("a"), [{ f1: "kept" }]);
  assert.deepEqual(await collector.storedData("debugA"), []);
});

test("the list of names can say what to keep, and can be changed while running", async (t) => {
  const collector = await start(t, { "filter-name": ["^A$"], "filter-name-included": true });
  await collector.get("/1?v=B,41");
  assert.deepEqual((await collector.post("/admin/filters/name?pattern=B")).body.name, ["^A$", "B"]);
  await collector.get("/1?v=B,42");
  await collector.request("DELETE", "/admin/filters/name?pattern=B");
  await collector.get("/1?v=B,43");
  assert.deepEqual(await collector.storedData("b"), [{ f1: 2 }]);
  assert.equal((await collector.post("/admin/filters/name?pattern=(")).status, 400);
  assert.equal((await collector.post("/admin/filters/colour?pattern=a")).status, 404);
  const { code, stderr } = await cuboid(["collector", "--mongo-url", collector.database.url, "--filter-host", "("]);
  assert.notEqual(code, 0);
  assert.match(stderr, /filter-host .* regular expression/);
});
