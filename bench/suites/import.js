// npm run bench -- import [--events N] [--rounds N]
import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Child } from "../../test/support/child.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { binPath, startCollector } from "../../test/support/servers.js";
import { checkAndDrop, startMongod } from "../ingest/rig.js";
import { alternate, figure, millisecondsOf, printTable, ratio, summarize, withSpread } from "../measure.js";
import { inBatches, requests } from "../workload.js";

const options = parseArgs({
  options: { events: { type: "string", default: "200000" }, rounds: { type: "string", default: "3" } },
}).values;
const count = Number(options.events);
const PRINTS_PEAK = `data:text/javascript,import {readFileSync} from "node:fs";
  process.on("exit", () => console.log(/VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]))`;
const AGENT = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

/** All formats hold the same fields. */
function recordOf({ time, data: { method, path, status, bytes, user } }) {
  const request = { method, path, protocol: "HTTP/1.1", status, bytes };
  return {
    time,
    ip: `192.0.2.${bytes % 250}`,
    user: `u${user}`,
    ...request,
    referer: "https://example.com/",
    agent: AGENT,
  };
}

function accessLine({ time, ip, user, method, path, protocol, status, bytes, referer, agent }) {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(" ");
  const request = `"${method} ${path} ${protocol}" ${status} ${bytes}`;
  return `${ip} - ${user} [${day}/${month}/${year}:${clock} +0000] ${request} "${referer}" "${agent}"`;
}

function fileOf(events, lineOf, header = "") {
  const path = join(scratchFolder(), "input");
  appendFileSync(path, header);
  for (const batch of inBatches(requests(events), 10_000))
    appendFileSync(path, batch.map((event) => `${lineOf(recordOf(event))}\n`).join(""));
  return { path, events, peaks: [] };
}

const mongod = await startMongod();

async function importOf({ path, events, peaks }) {
  const { db, url } = mongod.database();
  const collector = await startCollector({ "mongo-url": url });
  try {
    const ms = await millisecondsOf(async () => {
      const args = ["import", path, "--type", "request", "--url", collector.url];
      const command = new Child(process.execPath, ["--import", PRINTS_PEAK, binPath("cuboid"), ...args]);
      assert.equal(await command.exited, 0, command.stderr);
      peaks.push(Number(command.stdout) / 1024);
    });
    await collector.stop();
    await checkAndDrop(db, events);
    return (1000 * events) / ms;
  } finally {
    await collector.kill();
  }
}

try {
  const header = "time,ip,user,method,path,protocol,status,bytes,referer,agent\n";
  const files = {
    "JSON Lines": fileOf(count, JSON.stringify),
    CSV: fileOf(count, (record) => Object.values(record).join(), header),
    "access log": fileOf(count, accessLine),
  };
  const contenders = Object.entries(files).map(([name, file]) => [name, () => importOf(file)]);
  const rates = await alternate(Object.fromEntries(contenders), Number(options.rounds));
  const large = "access log, ten times the size";
  files[large] = fileOf(10 * count, accessLine);
  rates[large] = summarize([await importOf(files[large])]);
  printTable(
    `cuboid import of ${figure(count)} requests, from its start to its end`,
    ["file", "stored a second", "ratio", "peak memory, MiB"],
    Object.entries(rates).map(([name, rate]) => [
      name,
      withSpread(rate),
      ratio(rate.median / rates["JSON Lines"].median),
      withSpread(summarize(files[name].peaks)),
    ]),
  );
} finally {
  await mongod.stop();
}
