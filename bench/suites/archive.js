// npm run bench -- archive [--events N] [--rounds N]
import assert from "node:assert/strict";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { archived, filesUnder } from "../../test/collector/sinks/archive/support.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { sendAll } from "../ingest/load.js";
import { batchRequests, STORED, startMongod, withCollector } from "../ingest/rig.js";
import { alternate, figure, millisecondsOf, printTable, ratio, withSpread } from "../measure.js";
import { requests } from "../workload.js";

const options = parseArgs({
  options: { events: { type: "string", default: "200000" }, rounds: { type: "string", default: "5" } },
}).values;
const count = Number(options.events);
const wire = batchRequests(requests(count));
const mongod = await startMongod();
const bytesAnEvent = {};

/** Events a second, until they are all in MongoDB and, with an archive, in whole files. */
function ingest(compression) {
  return async (round) => {
    const root = scratchFolder();
    const config = compression ? { "event-output-directory": root, "archive-compression": compression } : {};
    const ms = await withCollector(mongod, config, count, async ({ collector }) => {
      const flush = async () =>
        compression && assert.equal((await collector.post("/admin/sinks/archive/flush")).status, 200);
      await flush();
      return millisecondsOf(() => sendAll(collector.url, wire, { connections: 4, reply: STORED }).then(flush));
    });
    if (compression && round === 0) {
      const folder = join(root, "request", "2026");
      assert.equal(archived(folder).length, count);
      bytesAnEvent[compression] =
        filesUnder(folder).reduce((sum, path) => sum + statSync(join(folder, path)).size, 0) / count;
    }
    rmSync(root, { recursive: true });
    return (1000 * count) / ms;
  };
}

try {
  const contenders = { "no archive": ingest(), gzip: ingest("gzip"), lzf: ingest("lzf"), none: ingest("none") };
  const rates = await alternate(contenders, Number(options.rounds));
  const rows = Object.entries(rates).map(([name, rate]) => [
    name,
    withSpread(rate),
    ratio(rate.median / rates["no archive"].median),
    name in bytesAnEvent ? figure(bytesAnEvent[name]) : "",
  ]);
  printTable(
    `${figure(count)} events over HTTP, batches of 1,000, 4 connections`,
    ["", "events/s", "ratio", "bytes an event"],
    rows,
  );
} finally {
  await mongod.stop();
}
