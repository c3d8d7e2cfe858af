import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { defaultEngine } from "cuboid/lzf";
import { temporaryFolder } from "./support.js";

// A copy of the library's folder alone, far from the rest of Cuboid and from node_modules.
const folder = temporaryFolder();
cpSync(dirname(createRequire(import.meta.url).resolve("cuboid/lzf")), folder, { recursive: true });
writeFileSync(join(folder, "package.json"), '{ "type": "module" }');

const run = (script, ...flags) =>
  execFileSync(process.execPath, [...flags, "-p", `const lzf = require("./index.js"); ${script}`], {
    cwd: folder,
    encoding: "utf8",
    stdio: "pipe",
  }).trim();

const ROUND_TRIP = 'lzf.defaultEngine() + lzf.decompressSync(lzf.compressSync(Buffer.alloc(20, "!")))';

test("the library stands alone, loads through require, and runs on WebAssembly", () => {
  assert.equal(defaultEngine(), "wasm");
  assert.equal(run(ROUND_TRIP), `wasm${"!".repeat(20)}`);
});

test("JavaScript serves where WebAssembly is off", () => {
  assert.equal(run(ROUND_TRIP, "--jitless"), `js${"!".repeat(20)}`);
  assert.throws(() => run('lzf.createCompress({ engine: "wasm" })', "--jitless"), /"wasm" engine cannot run here/);
});

test("an abandoned parallel stream does not keep the process alive", () => {
  assert.equal(run("lzf.createParallelCompress({ threads: 2 }).write(Buffer.alloc(3e6))"), "false");
});
