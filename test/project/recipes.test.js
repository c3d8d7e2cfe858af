import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { before, describe, test } from "node:test";
import { parseLines, useStore } from "../cli/support.js";

const rig = useStore();
const page = readFileSync("docs/ask/recipes.md", "utf8");
const recipes = [...page.matchAll(/^### (.*)\n\n```sh\ncuboid (.*)$/gm)];

// One instant, so that no bucket's edge parts the events.
const time = Math.floor(Date.now() / 3e5) * 3e5 - 18e5;
const some = (type, all, at = time) => all.map((data) => ({ type, time: at, data }));
const item = (product, price, quantity) => ({ product, price, quantity });
const EVENTS = [
  ...some("request", Array(30).fill({ path: "/", host: "a", status: 200, ms: 30, user: "u1" })),
  ...some("request", Array(30).fill({ path: "/search", host: "a", status: 200, ms: 120, user: "u2" })),
  ...some("request", Array(15).fill({ path: "/", host: "b", status: 500, ms: 900, user: "u1" })),
  ...some("request", Array(50).fill({ user: "u1" }), time - 7 * 864e5),
  ...some("error", [
    { kind: "A", message: "Connection lost" },
    { kind: "B", message: "no currency" },
  ]),
  ...some("order", [
    { user: "u1", total: 31, items: [item("mug", 12, 2), item("notebook", 7, 1)] },
    { user: "u1", total: 12, items: [item("mug", 12, 1)] },
  ]),
  ...some("system", [
    { host: "a", cpu: 80 },
    { host: "a", cpu: 20 },
  ]),
  ...some(
    "net",
    [100, 160, 60].map((bytes) => ({ host: "a", bytes })),
  ),
];

/** For a metric, its different values but 0, least first. For the others, what the output must hold. */
const ANSWERS = {
  "How many requests a second?": [0.25],
  "What share of them fails?": [20],
  "Which paths are slowest?": [120, 900],
  "What share is answered within 300 ms?": [80],
  "How is latency distributed?": [15, 30],
  "Which were the slowest requests?": /^time.*\n(.*,b,900\r?\n){3}$/,
  "What is different about the slow ones?": /host.*\bb\b/s,
  "Which errors mention a connection?": /^time.*\n.*Connection lost\r?\n$/,
  "How many users are active each day?": [1, 2],
  "How does this week compare with the last?": [1.5],
  "What does each item bring in?": [7, 36],
  "What is the revenue of each month?": [43],
  "What has come in so far?": [43],
  "What share of visitors buys?": [50],
  "What is each host's CPU at now?": [20],
  "How fast does a counter grow?": [2],
};

describe("the recipes", () => {
  before(() => rig.store.server.put(EVENTS));

  test("are all tried", () =>
    assert.deepEqual(
      recipes.map(([, question]) => question),
      Object.keys(ANSWERS),
    ));

  for (const [, question, command] of recipes) {
    test(question, async () => {
      const args = command.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", ""));
      const answer = ANSWERS[question];
      if (answer instanceof RegExp) return assert.match((await rig.store.succeed(args)).stdout, answer);
      const rows = parseLines((await rig.store.succeed([...args, "--format", "jsonl"])).stdout);
      assert.deepEqual(
        [...new Set(rows.map(({ value }) => value).filter(Boolean))].sort((a, b) => a - b),
        answer,
      );
    });
  }
});
