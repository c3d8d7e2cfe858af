import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { dirname } from "node:path";
import { test } from "node:test";
import { useCollectors } from "../collector/ning/support.js";
import { HOUR, linesOf, numbered, START, sortedData, upTo } from "../collector/sinks/archive/support.js";
import { mavenClassPath } from "../support/peers.js";
import { eventually } from "../support/wait.js";
import { java, NEEDS_JAVA } from "./ning/java.js";

const { start } = useCollectors();

test("the archive in a real HDFS", NEEDS_JAVA, async (t) => {
  const artifacts = [
    "org.apache.hadoop:hadoop-client-minicluster:3.4.1",
    "org.mockito:mockito-core:2.28.2",
    "junit:junit:4.13.2",
    // The NameNode's web server needs JAXB, which Java no longer has.
    "javax.xml.bind:jaxb-api:2.3.1",
    "org.glassfish.jaxb:jaxb-runtime:2.3.9",
  ];
  const hdfs = java("Hdfs", mavenClassPath("hdfs", artifacts));
  t.after(() => hdfs.kill());
  const [, port] = await hdfs.printed((text) => /port (\d+)\n/.exec(text));
  const command = async (line) => {
    hdfs.stdout = "";
    hdfs.process.stdin.write(`${line}\n`);
    await hdfs.printed((text) => text.endsWith("done\n"));
    return hdfs.stdout.split("\n");
  };
  const filesIn = async (folder) =>
    (await command("list"))
      .map((line) => line.split("\t"))
      .filter(([, path]) => path?.startsWith(`${folder}/`))
      .map(([, path, content]) => ({ path, lines: linesOf(Buffer.from(content, "base64").toString()) }));
  const target = (folder, user = "ada") => ({
    "event-output-directory": `webhdfs://${user}@127.0.0.1:${port}${folder}`,
  });
  const flush = (collector) => collector.post("/admin/sinks/archive/flush");
  const report = async (collector) => (await collector.get("/health")).body.sinks.archive;

  await t.test("Hadoop reads whole files, under any name", async (t) => {
    const collector = await start(t, target("/data/my events"));
    const large = upTo(3000).map(() => ({ type: "large", time: START, data: randomBytes(400).toString("hex") }));
    await collector.put(large);
    await collector.post("/rest/1.0/event", { eventName: "../é+%:?#", payload: { eventDate: START } });
    assert.equal((await flush(collector)).body.errors, 0);
    const files = await filesIn("/data/my events");
    const folders = ["large", "~2E.~2Fé~2B~25~3A~3F~23"].map((name) => `/data/my events/${name}/2026/01/05/09`);
    assert.deepEqual(
      files.map(({ path }) => dirname(path)),
      folders,
    );
    assert.deepEqual(
      files[0].lines.map(({ data }) => data),
      large.map(({ data }) => data),
    );
  });

  await t.test("each event is there once after safe mode, and kill -9 in a delivery", async (t) => {
    let collector = await start(t, target("/data/once"));
    await collector.put(numbered(0, 40, HOUR));
    await command("safe");
    assert.match((await flush(collector)).body.error, /SafeModeException/);
    await collector.put(numbered(40, 40, HOUR));
    await command("unsafe");
    await eventually(async () => (await report(collector)).files > 0);
    await collector.kill();
    collector = await start(t, collector.config, collector.database);
    await eventually(async () => (await flush(collector)).status === 200);
    assert.deepEqual(sortedData((await filesIn("/data/once")).flatMap(({ lines }) => lines)), upTo(80));
  });

  await t.test("a user who may not write shows in health before any event", async (t) => {
    const collector = await start(t, target("/data/denied", "eve"));
    await eventually(async () =>
      /AccessControlException: Permission denied: user=eve/.test((await report(collector)).error),
    );
  });
});
