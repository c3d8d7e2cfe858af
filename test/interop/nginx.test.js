import assert from "node:assert/strict";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileWith, range, useStore } from "../cli/support.js";
import { Child } from "../support/child.js";
import { countOf, storedData } from "../support/collecting.js";
import { findProgram, needs } from "../support/peers.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { eventually } from "../support/wait.js";

const rig = useStore();

test("--follow stores each request to nginx once, through a rotation and a restart", needs("nginx"), async (t) => {
  const { db, start } = rig.store;
  const [folder, port] = [scratchFolder(), await freePort()];
  const log = join(folder, "access.log");
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const server = `server { listen 127.0.0.1:${port}; return 200 "hello"; }`;
  const config = `daemon off; master_process off; pid pid; events {} http { ${temporary.join(" ")} access_log ${log}; ${server} }`;
  const nginx = new Child(findProgram("nginx"), [
    "-p",
    folder,
    "-e",
    "stderr",
    "-c",
    fileWith("nginx.conf", config, folder),
  ]);
  t.after(() => nginx.kill());
  const get = async (path) =>
    (await fetch(`http://127.0.0.1:${port}${path}`, { headers: { "user-agent": 'a "b"' } })).text();
  await eventually(() => get("/item?n=1").catch(() => false));

  let sent = 1;
  let follower;
  const follow = () => {
    follower = start(["import", log, "--type", "request", "--follow"]);
  };
  const visit = async () => {
    for (const _ of range(150)) await get("/item?n=1");
    sent += 150;
  };
  const caughtUp = () => eventually(async () => (await countOf(db, "request")) >= sent);
  const rotate = (name) => {
    renameSync(log, `${log}-${name}`);
    nginx.process.kill("SIGUSR1");
  };
  t.after(() => follower.kill());
  follow();
  await visit().then(caughtUp);
  rotate("20260105");
  await get("/other");
  sent++;
  await visit().then(caughtUp);
  await follower.kill();
  await visit();
  rotate("20260106");
  await get("/third");
  sent++;
  await visit();
  follow();
  await caughtUp();
  await get("/last");
  await eventually(async () => (await storedData(db, "request")).some(({ path }) => path === "/last"));

  const stored = await storedData(db, "request");
  assert.equal(stored.length, sent + 1);
  const request = { method: "GET", path: "/item", query: "n=1", protocol: "HTTP/1.1" };
  assert.deepEqual(stored[0], { ip: "127.0.0.1", ...request, status: 200, bytes: 5, agent: 'a "b"' });
});
