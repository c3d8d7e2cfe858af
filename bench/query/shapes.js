// Types that suit columns badly: one that is wide, sparse and nested, and one with a unique text in each event.
import { createRequire } from "node:module";
import { batchRequests, peakMebibytes } from "../ingest/rig.js";
import { printTable } from "../measure.js";
import { DAY, FIRST_DAY, requests } from "../workload.js";
import { metric } from "./questions.js";
import { COSTS, loadAndBuild } from "./rig.js";
import { Scores } from "./scores.js";

/** All of GitHub's example payloads in rotation, as the Octokit project collects them. */
function* webhooks(count) {
  const payloads = createRequire(import.meta.url)("@octokit/webhooks-examples").flatMap(({ examples }) => examples);
  for (let n = 0; n < count; n++) {
    const time = new Date(FIRST_DAY + Math.floor((n * DAY) / count)).toISOString();
    yield { type: "request", time, data: payloads[n % payloads.length] };
  }
}

function* logLines(count) {
  let n = 0;
  for (const { data, ...event } of requests(count)) {
    const { method, path, user, status, ms, host } = data;
    const id = (Math.imul(++n, 0x9e3779b1) >>> 0).toString(16);
    const message = `${method} ${path} for user ${user} ${status === 500 ? "timed out" : "ended"} after ${ms} ms, trace ${id}`;
    yield { ...event, data: { host, message } };
  }
}

const countBy = (path) => ({
  ...metric(`count(request.ge(${path}, "")).by(${path})`, "all"),
  sql: `SELECT d.${path}.:String AS key, count() FROM request WHERE key IS NOT NULL GROUP BY key`,
  unordered: true,
});

const SHAPES = {
  "20,000 of GitHub's webhook payloads": {
    events: webhooks,
    count: 20_000,
    batch: 100,
    // With its default of 1,024 paths, ClickHouse opens over 20,000 files. Cuboid too keeps 256.
    json: "JSON(max_dynamic_paths = 256)",
    questions: {
      "count by a common field, `repository.full_name`": countBy("repository.full_name"),
      "count by a rare field, `release.tag_name`": countBy("release.tag_name"),
    },
  },
  "1,000,000 unique lines of text": {
    events: logLines,
    count: 1e6,
    batch: 1000,
    questions: {
      "count by `host`": countBy("host"),
      '`contains(message, "timed out")`': {
        ...metric('count(request.contains(message, "timed out"))', "all"),
        sql: "SELECT count() FROM request WHERE positionCaseInsensitiveUTF8(d.message.:String, 'timed out') > 0",
      },
      '`re(message, "user 47[0-9]+ timed")`': {
        ...metric('count(request.re(message, "user 47[0-9]+ timed"))', "all"),
        sql: "SELECT count() FROM request WHERE match(d.message.:String, 'user 47[0-9]+ timed')",
      },
    },
  },
};

export async function measureShapes({ mongod, clickhouse }) {
  for (const [title, { events, count, batch, json, questions }] of Object.entries(SHAPES)) {
    const scores = new Scores(clickhouse);
    await clickhouse.fill(events(count), json);
    const database = mongod.database();
    const { evaluator, collector } = await loadAndBuild(scores, database, batchRequests(events(count), batch), count);
    for (const [name, question] of Object.entries(questions)) await scores.race(name, evaluator, question);
    scores.note(COSTS.memory, peakMebibytes(evaluator.server));
    await Promise.all([collector.stop(), evaluator.stop()]);
    await database.db.dropDatabase();
    const lines = (names) => names.map((name) => scores.line(name));
    printTable(`${title}, in ms`, scores.header, lines(Object.keys(questions)));
    printTable("Building", ["", "measured"], lines(Object.values(COSTS)));
  }
}
