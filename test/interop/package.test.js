import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { root } from "../../scripts/project.js";
import { Child } from "../support/child.js";
import { freshClone, run, userEnv } from "../support/clone.js";
import { needs } from "../support/peers.js";
import { scratchFolder } from "../support/scratch.js";

const QUIET = ["--no-audit", "--no-fund", "--prefer-offline"];
const PORTS = ["--http-port", "0", "--udp-port", "0", "--evaluator-port", "0", "--mongo-embedded", "true"];

/** Sends an event, asks for it, and stops the server. `cuboid` is the command. */
async function mainJob(t, server, cuboid) {
  t.after(() => server.stop());
  const urls = await server.printed((log) => {
    const found = [...log.matchAll(/listening on (http\S+?)[ "]/g)].map(([, url]) => url);
    return found.length === 2 && found;
  });
  await fetch(`${urls[0]}/1.0/event/put`, {
    method: "POST",
    body: '{"type": "order", "time": "2026-01-05", "data": {"total": 42}}',
  });
  const rows = await (
    await fetch(`${urls[1]}/1.0/metric?expression=sum(order(total))&step=1d&start=2026-01-05&stop=2026-01-06`)
  ).json();
  assert.deepEqual(rows, [{ time: "2026-01-05T00:00:00.000Z", value: 42 }]);
  assert.match(run(root, cuboid, "types", "--url", urls[1]), /order/);
  assert.match(await (await fetch(urls[1])).text(), /<title>Cuboid/);
  assert.equal(await server.stop(), 0);
}

const PROGRAM = `
const events: Emitter = emitter("http://127.0.0.1:1");
// @ts-expect-error an event has a type
export const wrong = () => events.send({});
const cube = server({ "http-port": 0, "max-body-bytes": "1MiB" });
cube.register = (db, endpoints) => {
  collector.register(db, endpoints);
  endpoints.http.push(endpoint("GET", "/", (_request, response) => response.end(db.databaseName)));
  endpoints.ws.push(endpoint("/echo", (message, reply) => reply(message)));
};
console.log(decompressSync(compressSync(Buffer.from("ok"))).toString(), defaultEngine(), typeof query);`;
const IMPORTS = `import { collector, endpoint, server } from "cuboid";
import { type Emitter, emitter } from "cuboid/emitter";
import { compressSync, decompressSync, defaultEngine } from "cuboid/lzf";
import * as query from "cuboid/query";`;

async function checkInstall(t, source) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), "{}");
  run(folder, "npm", "install", ...QUIET, source);
  assert.deepEqual(
    readdirSync(join(folder, "node_modules", "cuboid"))
      .filter((name) => name !== "node_modules")
      .sort(),
    ["LICENSE", "README.md", "bin", "config.json", "dist", "package.json"],
  );

  for (const name of ["a.mts", "a.cts"]) writeFileSync(join(folder, name), IMPORTS + PROGRAM);
  run(
    folder,
    process.execPath,
    join(root, "node_modules/typescript/bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "--types",
    "node",
    "a.mts",
    "a.cts",
  );
  for (const name of ["a.mjs", "a.cjs"]) assert.match(run(folder, process.execPath, name), /^ok wasm object/);

  const bin = (name) => join(folder, "node_modules", ".bin", name);
  for (const name of ["collector", "evaluator", "lzf"]) assert.match(run(folder, bin(name), "--version"), /^\d+\.\d+/);
  await mainJob(t, new Child(bin("cuboid"), ["serve", ...PORTS], { cwd: folder }), bin("cuboid"));
}

test("in a fresh clone npm start runs the product, and so does its tarball", needs("git"), async (t) => {
  const clone = freshClone();
  await mainJob(
    t,
    new Child("npm", ["start", "--", ...PORTS], { cwd: clone, env: { ...userEnv, NODE_ENV: "production" } }),
    join(clone, "bin", "cuboid"),
  );
  await checkInstall(t, join(clone, run(clone, "npm", "pack", "--silent").trim()));
});

test("the package installs from a git URL", needs("git"), async (t) => {
  await checkInstall(t, `git+${pathToFileURL(freshClone())}`);
});
