import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { eventually } from "../../../support/wait.js";
import { useCollectors } from "../../ning/support.js";
import { linesOf, numbered, sortedData, textOf, upTo } from "./support.js";

const { start } = useCollectors();
const remote = (status, exception) => [status, { RemoteException: { exception, message: "why\n\tat a stack" } }];

/** Stands in for HDFS, to fail at each step in ways that the real one in test/interop/ can't be made to. */
async function startHdfs(t) {
  const hdfs = { files: new Map(), faults: {}, queries: [] };
  const operations = {
    MKDIRS: () => [200, { boolean: true }],
    GETFILESTATUS: (path) =>
      hdfs.files.has(path)
        ? [200, { FileStatus: { length: hdfs.files.get(path).length } }]
        : remote(404, "FileNotFoundException"),
    CREATE: (_path, url, body) =>
      body.length ? [400] : [307, undefined, { Location: url.href.replace("op=CREATE", "op=UPLOAD") }],
    UPLOAD: (path, _url, body) => hdfs.files.set(path, body) && [201],
    RENAME(path, url) {
      hdfs.files.set(url.searchParams.get("destination"), hdfs.files.get(path));
      return [200, { boolean: hdfs.files.delete(path) }];
    },
  };
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, `http://${request.headers.host}`);
    const op = url.searchParams.get("op");
    const body = await buffer(request);
    const run = (content = body) =>
      operations[op](decodeURIComponent(url.pathname.slice("/webhdfs/v1".length)), url, content);
    hdfs.queries.push(url.searchParams);
    const [status, reply, headers] = hdfs.faults[op]?.(run, url) ?? run();
    if (status) response.writeHead(status, headers).end(JSON.stringify(reply));
    else response.destroy();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return Object.assign(hdfs, { port: server.address().port });
}

test("whichever step of WebHDFS fails, health names the cause and the file arrives once", async (t) => {
  const hdfs = await startHdfs(t);
  const collector = await start(t, {
    "event-output-directory": `webhdfs://ada@127.0.0.1:${hdfs.port}/my events/?delegation=hush`,
  });
  const flush = () => collector.post("/admin/sinks/archive/flush");
  const faults = [
    ["MKDIRS", () => remote(403, "StandbyException"), /MKDIRS with StandbyException: why$/],
    ["GETFILESTATUS", () => [404], /GETFILESTATUS with status 404/],
    ["CREATE", () => [401], /status 401; give a user/],
    ["CREATE", (_run, url) => [307, undefined, { Location: url.href }], /CREATE with status 307/],
    ["UPLOAD", () => remote(403, "DSQuotaExceededException"), /DSQuotaExceededException/],
    ["UPLOAD", (run) => run(Buffer.from("cut")), /holds 3 of the \d+ bytes/],
    ["RENAME", () => [200, { boolean: false }], /RENAME with false/],
    ["RENAME", (run) => run() && [], /socket hang up|ECONNRESET/],
  ];
  for (const [index, [op, fault, cause]] of faults.entries()) {
    await collector.put(numbered(index, 1));
    hdfs.faults = { [op]: fault };
    assert.match((await flush()).body.error, cause);
    hdfs.faults = {};
    await eventually(async () => (await flush()).body.state === "ok");
  }
  const paths = [...hdfs.files.keys()];
  assert.ok(
    paths.every((path) => /^\/my events\/tick\/2026\/01\/05\/09\/\w[^/]*\.jsonl\.gz$/.test(path)),
    String(paths),
  );
  assert.deepEqual(
    sortedData(paths.flatMap((path) => linesOf(textOf(path, hdfs.files.get(path))))),
    upTo(faults.length),
  );
  assert.ok(hdfs.queries.every((query) => query.get("user.name") === "ada" && query.get("delegation") === "hush"));
  assert.doesNotMatch(collector.stdout, /hush/);
});

test("of a pair of NameNodes it uses the active one, and follows a failover", async (t) => {
  const [first, second] = [await startHdfs(t), await startHdfs(t)];
  const refusing = new Proxy({}, { get: () => () => remote(403, "StandbyException") });
  first.faults = refusing;
  const hosts = [first, second].map(({ port }) => `127.0.0.1:${port}`);
  const collector = await start(t, { "event-output-directory": `webhdfs://ada@${hosts}/events` });
  for (const [index, [active, standby]] of [
    [second, first],
    [first, second],
  ].entries()) {
    [active.faults, standby.faults] = [{}, refusing];
    await collector.put(numbered(index, 1));
    assert.equal((await collector.post("/admin/sinks/archive/flush")).status, 200);
    assert.equal(active.files.size, 1);
  }
});
