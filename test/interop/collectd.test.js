import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Child } from "../support/child.js";
import { storedData, useCollector } from "../support/collecting.js";
import { findProgram, needs } from "../support/peers.js";
import { scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);

for (const tokens of [[], [{ token: "the token", scopes: ["write"], types: ["collectd"] }]]) {
  test(
    `real collectd's readings are stored, ${tokens.length ? "with" : "without"} a token`,
    needs("collectd"),
    async (t) => {
      const { db, collector } = await rig.own(t, { tokens });
      const folder = scratchFolder();
      const config = readFileSync(new URL("../../examples/collectd.conf", import.meta.url), "utf8")
        .replace("http://127.0.0.1:1080", collector.url)
        .replace("Interval 10", 'Interval 0.2\nHostname "interop"')
        .replace(/# (?=User|Password)/g, tokens.length ? "" : "# ");
      writeFileSync(join(folder, "collectd.conf"), config);
      const collectd = new Child(findProgram("collectd"), ["-f", "-C", join(folder, "collectd.conf")]);
      t.after(() => collectd.kill());

      const traffic = (data) => data.filter((reading) => reading.plugin === "lo" && reading.interface?.if_octets);
      const data = await eventually(async () => {
        const stored = await storedData(db, "collectd");
        return (
          stored.some(({ load }) => load) &&
          traffic(stored).some((reading) => reading.interface.if_octets.rx > 0) &&
          stored
        );
      });
      assert.deepEqual(Object.keys(data.find(({ load }) => load).load), ["shortterm", "midterm", "longterm"]);
      assert.deepEqual(traffic(data)[0], { host: "interop", interface: { if_octets: { rx: 0, tx: 0 } }, plugin: "lo" });
    },
  );
}

test("real collectd's notifications are stored", needs("collectd"), async (t) => {
  const { db, collector } = await rig.own(t);
  const file = join(scratchFolder(), "collectd.conf");
  const config = readFileSync(new URL("../../examples/collectd.conf", import.meta.url), "utf8")
    .replace("http://127.0.0.1:1080", collector.url)
    .replace("Interval 10", 'Interval 0.2\nHostname "interop"');
  const threshold = 'LoadPlugin threshold\n<Plugin threshold>\n<Type "load">\nFailureMax -1\n</Type>\n</Plugin>\n';
  writeFileSync(file, config + threshold);
  const collectd = new Child(findProgram("collectd"), ["-f", "-C", file]);
  t.after(() => collectd.kill());
  const { host, name, severity, message } = await eventually(
    async () => (await storedData(db, "collectd_notification"))[0],
  );
  assert.deepEqual([host, name, severity], ["interop", "collectd_load", "FAILURE"]);
  assert.match(message, /above the failure threshold/);
});
