import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { level, ruleOn, startReceiver } from "../support/alerting.js";
import { Child } from "../support/child.js";
import { Mongod } from "../support/mongod.js";
import { needs } from "../support/peers.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { startBoth } from "../support/servers.js";
import { eventually } from "../support/wait.js";

const PROGRAM = "prometheus-alertmanager";

test(
  "Alertmanager passes an alert on, hears of it again after a restart, and resolves it",
  needs(PROGRAM),
  async (t) => {
    const [mongod, pager, port] = await Promise.all([Mongod.start(), startReceiver("pager"), freePort()]);
    const url = `http://127.0.0.1:${port}`;
    const folder = scratchFolder();
    const route = { receiver: "pager", group_by: ["..."], group_wait: "1s", group_interval: "1s" };
    const receivers = [{ name: "pager", webhook_configs: [{ url: pager.target.url }] }];
    writeFileSync(join(folder, "config.yml"), JSON.stringify({ route, receivers }));
    const flags = [
      `--config.file=${folder}/config.yml`,
      `--web.listen-address=127.0.0.1:${port}`,
      "--cluster.listen-address=",
    ];
    const start = () => new Child(PROGRAM, [...flags, `--storage.path=${scratchFolder()}`]);
    let manager = start();
    const server = await startBoth({
      "mongo-url": mongod.database().url,
      "alert-targets": [{ name: "ops", url, format: "alertmanager" }],
      "public-url": "https://charts.example.com",
    });
    t.after(() => Promise.all([manager.kill(), server.kill(), pager.close()]).then(() => mongod.stop()));
    const active = async () => (await fetch(`${url}/api/v2/alerts`)).json();

    const send = (value) => server.put({ ...level("load", "a", value), data: { host: { name: 'é "1"' }, value } });
    await ruleOn(server, "load").save({ name: "Load", expression: "max(load(value)).by(host.name)", above: 5 });
    await send(9);
    const [{ labels, annotations, generatorURL }] = await eventually(() => pager.bodies[0].alerts);
    assert.deepEqual(
      [labels, annotations],
      [
        { alertname: "Load", alert: "load", host_name: 'é "1"' },
        { reason: "above", value: "9" },
      ],
    );
    assert.match(generatorURL, /^https:..charts.example.com.#.explore/);

    await manager.kill();
    manager = start();
    await eventually(async () => (await active()).length === 1 && pager.bodies.length > 1, 90_000);
    await send(1);
    await eventually(() => pager.bodies.at(-1).status === "resolved");
    assert.deepEqual(await active(), []);
  },
);
