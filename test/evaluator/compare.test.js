import assert from "node:assert/strict";
import { test } from "node:test";
import { seededRandom } from "../../bench/workload.js";
import { cuboid } from "../support/servers.js";
import { HOUR, iso, SECOND, startStack, T0 } from "./support/stack.js";

const { ask, put } = await startStack();
const random = seededRandom(3);
const below = (bound) => Math.floor(random() * bound);

// In the second hour most requests of version 7 are slow. All else is a decoy, but for the causes of `failed` and `big`.
const events = Array.from({ length: 3 * 3600 }, (_, sequence) => {
  const [version, user, size] = [below(10), random() < 0.02 ? 4711 : below(50_000), random() * 1000];
  const isSlow = (version === 7 && sequence >= 3600 && sequence < 7200 && random() < 0.9) || random() < 0.005;
  const decoys = {
    sequence,
    trace: `t${random()}`,
    noise: random(),
    host: `web${below(20)}`,
    session: `s${below(3000)}`,
    fixed: 1,
  };
  const tags = [`tag${below(5)}`, `tag${below(5)}`];
  return {
    ms: isSlow ? 900 : 20,
    build: { version: `v${version}` },
    user,
    size,
    failed: user === 4711,
    big: size > 900,
    tags,
    ...decoys,
  };
});
await put(
  "request",
  events.map((data, at) => [at * SECOND, data]),
);
const compare = (expression, parameters) => ask.ok("GET", "/1.0/compare", { expression, ...parameters });
const countOf = (test) => events.filter(test).length;

test("a planted cause wins among unique, noisy and growing decoys, with exact counts", async () => {
  const { selected, baseline, fields } = await compare("request.gt(ms, 300)");
  assert.deepEqual([selected, baseline], [countOf(({ ms }) => ms > 300), countOf(({ ms }) => ms <= 300)]);
  const [best, second] = fields;
  const ofVersion = (slow) => countOf(({ ms, build }) => ms > 300 === slow && build.version === "v7");
  assert.deepEqual(
    [best.field, best.values[0]],
    ["build.version", { value: "v7", selected: ofVersion(true), baseline: ofVersion(false) }],
  );
  assert.ok(best.score > 0.6 && second.score < 0.05, `${best.score}, and ${second.field} ${second.score}`);
  assert.ok(!fields.some(({ field }) => field === "ms"));
  const tag = fields.find(({ field }) => field === "tags[*]").values.find(({ value }) => value === "tag0");
  assert.equal(
    tag.selected + tag.baseline,
    countOf(({ tags }) => tags.includes("tag0")),
  );
});

test("numbers with many values are binned, unless one of them is the cause", async () => {
  const [{ field, values }] = (await compare("request.eq(big, true)")).fields;
  assert.equal(field, "size");
  for (const { value, below, selected, baseline } of values)
    assert.equal(
      selected + baseline,
      countOf(({ size }) => size >= value && size < (below ?? Infinity)),
    );
  assert.equal(
    values.reduce((sum, { selected, baseline }) => sum + selected + baseline, 0),
    events.length,
  );
  const [user] = (await compare("request.eq(failed, true)")).fields;
  assert.deepEqual([user.field, user.values[0].value], ["user", 4711]);
});

test("the baseline may be another range or another expression", async () => {
  const hour = { start: iso(T0 + HOUR), stop: iso(T0 + 2 * HOUR) };
  const earlier = await compare("request", { ...hour, "baseline-start": iso(T0), "baseline-stop": hour.start });
  assert.deepEqual([earlier.selected, earlier.baseline, earlier.fields[0].field], [3600, 3600, "ms"]);
  assert.equal((await compare("request", { ...hour, "baseline-start": iso(T0) })).baseline, 3600);
  const named = await compare('request.eq(host, "web1")', { baseline: 'request.eq(host, "web2")' });
  assert.equal(
    named.baseline,
    countOf(({ host }) => host === "web2"),
  );
  assert.ok(named.fields[0].score < 0.05);
});

test("the commands compare, sort, show other, keep to their limit and print notices", async () => {
  const run = (...args) => cuboid([...args, "--url", ask.server.url]);
  assert.match((await run("compare", "request.gt(ms, 300)")).stdout, /FIELD +SCORE.*\nbuild\.version +0\.\d\d +v7 +\d/);
  const range = ["--start", iso(T0), "--stop", iso(T0 + HOUR + 1)];
  const top = await run(
    "query",
    "count(request).by(big)",
    ...range,
    "--step",
    "1h",
    "--limit",
    "1",
    "--top",
    "1",
    "--other",
  );
  assert.match(top.stdout, /^time,big,value,other\r?\n[^,]+,false,\d+,\r?\n[^,]+,,\d+,true\r?\n$/);
  assert.match((await run("query", "request(sequence)", "--sort", "-sequence", "--limit", "1")).stdout, /,10799\r?\n$/);
  assert.match((await run("query", "count(requests)")).stderr, /never been seen; the nearest is request/);
});
