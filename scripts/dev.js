// Runs `cuboid serve` with the arguments, and rebuilds and restarts it when a source changes.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { root, sources } from "./project.js";

const POLL_MS = 250;

// Node 20's recursive watch loses a file that an editor saves by renaming, so this polls.
const snapshot = () =>
  new Set(sources().map((file) => `${file} ${statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs}`));

async function nextChange(before) {
  for (; ; await sleep(POLL_MS)) {
    const now = snapshot();
    const changed = [...now, ...before].filter((entry) => !now.has(entry) || !before.has(entry));
    if (changed.length) return changed;
  }
}

let server;
const start = () =>
  spawn(process.execPath, [join(root, "bin/cuboid"), "serve", ...process.argv.slice(2)], { stdio: "inherit" });
async function stop() {
  if (server?.exitCode === null && server.signalCode === null && server.kill()) await once(server, "exit");
}
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => stop().then(() => process.exit()));

let built = true;
for (let seen = snapshot(); ; ) {
  if (built) server = start();
  else console.error("the build failed; waiting for a change");
  const changed = await nextChange(seen);
  seen = snapshot();
  await stop();
  const onlyWeb = built && changed.every((entry) => entry.startsWith("lib/web/"));
  const script = onlyWeb ? "scripts/build/web.js" : "scripts/build.js";
  built = spawnSync(process.execPath, [script], { cwd: root, stdio: "inherit" }).status === 0;
}
