// Each contender starts on loopback with an empty folder, and offers the same few operations.
// A question's answer is the sum in each five minutes of the day.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Child } from "../../test/support/child.js";
import { findProgram } from "../../test/support/peers.js";
import { freePort, scratchFolder } from "../../test/support/scratch.js";
import { startCollector, startEvaluator } from "../../test/support/servers.js";
import { eventually } from "../../test/support/wait.js";
import { putRequest, wireRequest } from "../ingest/load.js";
import { STORED, startMongod, untilStored } from "../ingest/rig.js";
import { DAY, FIRST_DAY } from "../workload.js";

export const STEP = 3e5;
const [START, STOP] = [FIRST_DAY, FIRST_DAY + DAY].map((time) => new Date(time).toISOString());
const bytesIn = (folder) => Number.parseInt(execFileSync("du", ["-s", "-B1", folder], { encoding: "utf8" }), 10);
const getJson = async (url, query) => (await fetch(`${url}?${new URLSearchParams(query)}`)).json();

/** What repeats is a tag; what is measured, and the user with its 50,000 values, is a field. */
function lineRequest(events) {
  const line = ({ time, data: { host, method, path, status, ms, bytes, user } }) =>
    `request,host=${host},method=${method},path=${path},status=${status} ms=${ms},bytes=${bytes}i,user=${user}i ${Date.parse(time)}`;
  return wireRequest("/write?db=bench&precision=ms", events.map(line).join("\n"));
}

const cuboid = (acknowledge) => ({
  installed: true,
  request: putRequest,
  reply: acknowledge === "stored" ? STORED : undefined,
  async start() {
    const mongod = await startMongod();
    const { db, url } = mongod.database();
    const [collector, evaluator] = await Promise.all([
      startCollector({ "mongo-url": url, acknowledge }),
      startEvaluator({ "mongo-url": url }),
    ]);
    return {
      url: collector.url,
      async settle(count) {
        await untilStored(collector, count);
        await eventually(async () => (await evaluator.get("/1.0/types?detail=1")).body[0].ready === 1);
      },
      async sums(field, status) {
        const expression = `sum(request(${field})${status ? `.eq(status,${status})` : ""})`;
        return (await getJson(`${evaluator.url}/1.0/metric`, { expression, start: START, stop: STOP, step: STEP })).map(
          ({ value }) => value,
        );
      },
      async bytesOnDisk() {
        await db.admin().command({ fsync: 1 });
        return (await db.stats()).totalSize;
      },
      stop: () => Promise.all([collector.kill(), evaluator.kill(), mongod.stop()]),
    };
  },
});

const influx = {
  installed: findProgram("influxd"),
  request: lineRequest,
  async start() {
    const folder = scratchFolder();
    const address = `127.0.0.1:${await freePort()}`;
    const config = `reporting-disabled = true
      reporting-enabled = false
      bind-address = "127.0.0.1:${await freePort()}"
      [meta]
      dir = "${folder}/meta"
      [data]
      dir = "${folder}/data"
      wal-dir = "${folder}/wal"
      query-log-enabled = false
      cache-snapshot-write-cold-duration = "1s"
      [monitor]
      store-enabled = false
      [http]
      bind-address = "${address}"
      log-enabled = false`;
    writeFileSync(join(folder, "influxdb.conf"), config);
    const server = new Child(this.installed, ["-config", join(folder, "influxdb.conf")]);
    const url = `http://${address}`;
    await eventually(async () => (await fetch(`${url}/query?q=CREATE+DATABASE+bench`, { method: "POST" })).ok);
    return {
      url,
      settle: () => eventually(() => bytesIn(`${folder}/wal`) < 1e5),
      async sums(field, status) {
        const where = `time >= '${START}' AND time < '${STOP}'${status ? ` AND status = '${status}'` : ""}`;
        const q = `SELECT sum("${field}") FROM request WHERE ${where} GROUP BY time(5m) fill(0)`;
        return (await getJson(`${url}/query`, { db: "bench", q })).results[0].series[0].values.map(([, sum]) => sum);
      },
      bytesOnDisk: () => bytesIn(`${folder}/data`),
      stop: () => server.kill(),
    };
  },
};

const victoria = {
  installed: findProgram("victoria-metrics"),
  request: lineRequest,
  async start() {
    const folder = scratchFolder();
    const address = `127.0.0.1:${await freePort()}`;
    const server = new Child(this.installed, [
      `-storageDataPath=${folder}`,
      `-httpListenAddr=${address}`,
      "-retentionPeriod=100y",
    ]);
    const url = `http://${address}`;
    await eventually(async () => (await fetch(`${url}/health`)).ok);
    return {
      url,
      // It answers a write before the points can be searched.
      settle: () => sleep(2000).then(() => fetch(`${url}/internal/force_flush`)),
      async sums(field, status) {
        // Its windows end at their time and include it, where ours start there.
        const query = `sum(sum_over_time(request_${field}${status ? `{status="${status}"}` : ""}[5m] offset 1ms))`;
        const range = { start: (FIRST_DAY + STEP) / 1000, end: (FIRST_DAY + DAY) / 1000, step: STEP / 1000 };
        return (await getJson(`${url}/api/v1/query_range`, { query, ...range })).data.result[0].values.map(([, sum]) =>
          Number(sum),
        );
      },
      bytesOnDisk: () => server.stop().then(() => bytesIn(`${folder}/data`) + bytesIn(`${folder}/indexdb`)),
      stop: () => server.kill(),
    };
  },
};

export const contenders = {
  Cuboid: cuboid("stored"),
  "Cuboid, `spooled`": cuboid("spooled"),
  InfluxDB: influx,
  VictoriaMetrics: victoria,
};
