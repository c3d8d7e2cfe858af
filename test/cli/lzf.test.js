import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, statSync, truncateSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { compressSync } from "cuboid/lzf";
import { lines, temporaryFolder } from "../lzf/support.js";

const LZF = fileURLToPath(new URL("../../bin/lzf", import.meta.url));
const root = temporaryFolder();
const plain = lines(200000);
const packed = compressSync(plain);

function folderWith(files) {
  const cwd = mkdtempSync(join(root, "case-"));
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(cwd, name), bytes, { mode: 0o640 });
  return {
    cwd,
    list: () => readdirSync(cwd).sort(),
    read: (name) => readFileSync(join(cwd, name)),
    start: (...args) => spawn(process.execPath, [LZF, ...args], { cwd }),
    run(args, { input, terminal } = {}) {
      const pretend = terminal ? ["--import", `data:text/javascript,process.${terminal}.isTTY=true`] : [];
      const { status, stdout, stderr } = spawnSync(process.execPath, [...pretend, LZF, ...args], { cwd, input });
      return { status, stdout, stderr: String(stderr) };
    },
  };
}

test("-c compresses several files, keeps them, and copies their mode", () => {
  const { cwd, run, list, read } = folderWith({ a: plain, empty: "" });
  const { status, stderr } = run(["-c", "a", "empty"]);
  assert.deepEqual([status, stderr, list()], [0, "", ["a", "a.lzf", "empty", "empty.lzf"]]);
  assert.deepEqual(read("a.lzf"), packed);
  assert.equal(statSync(join(cwd, "a.lzf")).mode, statSync(join(cwd, "a")).mode);
});

test("-d decompresses to a file, and -o to standard output", () => {
  const { run, read } = folderWith({ "a.lzf": packed, b: packed });
  assert.equal(run(["-dv", "a.lzf"]).stderr.split(" (")[0], `a.lzf -> a: ${packed.length} -> 200000 bytes`);
  assert.deepEqual(read("a"), plain);
  assert.deepEqual(run(["-o", "a.lzf", "b"]).stdout, Buffer.concat([plain, plain]));
});

test("with no file it is a filter, on any number of threads", () => {
  const { run } = folderWith({});
  const large = Buffer.alloc(2.5e6, plain);
  const { stdout } = run(["--threads", "2", "-b", "30000"], { input: large });
  assert.ok(stdout.equals(compressSync(large, { chunkSize: 30000 })));
  assert.deepEqual(run(["-d", "-"], { input: packed }).stdout, plain);
});

test("it overwrites only with -f", () => {
  const { run, read } = folderWith({ a: plain, "a.lzf": "precious" });
  const { status, stderr } = run(["a"]);
  assert.deepEqual([status, stderr], [1, "lzf: a: a.lzf already exists; -f overwrites it\n"]);
  assert.equal(String(read("a.lzf")), "precious");
  assert.equal(run(["-f", "a"]).status, 0);
  assert.deepEqual(read("a.lzf"), packed);
});

test("a failure names its file and cause, spoils nothing, and does not stop the next file", () => {
  const { run, list, read } = folderWith({ "cut.lzf": packed.subarray(0, -1), cut: "precious", "good.lzf": packed });
  const { status, stderr } = run(["-df", "cut.lzf", "missing.lzf", "cut", "good.lzf"]);
  assert.equal(status, 1);
  assert.match(
    stderr,
    /^lzf: cut.lzf: truncated .*input byte \d+.*\nlzf: missing.lzf: no such file.*\nlzf: cut: .*end in .lzf/,
  );
  assert.deepEqual([list(), String(read("cut"))], [["cut", "cut.lzf", "good", "good.lzf"], "precious"]);
});

test("bad usage exits with 1 and says why", () => {
  const { run } = folderWith({});
  for (const [args, expected, terminal] of [
    [["-c", "-d"], /cannot be used with/],
    [["--threads", "0"], /integer from 1 to 256/],
    [["."], /not a regular file/],
    [[], /not written to a terminal/, "stdout"],
    [["-d"], /not read from a terminal/, "stdin"],
  ]) {
    const { status, stderr } = run(args, { terminal });
    assert.equal(status, 1);
    assert.match(stderr, expected);
  }
});

test("a terminal sees progress, which is cleared at the end", () => {
  const { stderr } = folderWith({ a: plain }).run(["a"], { terminal: "stderr" });
  assert.ok(stderr.startsWith("\r\x1b[Ka: 0.0 MB of 0.2 MB (0%)") && stderr.endsWith("\r\x1b[K"));
});

test("an interrupt leaves no partial file", async () => {
  const { cwd, start, list } = folderWith({ sparse: "" });
  truncateSync(join(cwd, "sparse"), 2 ** 35);
  const watcher = watch(cwd);
  const child = start("sparse");
  await once(watcher, "change");
  watcher.close();
  child.kill("SIGINT");
  assert.deepEqual(await once(child, "exit"), [null, "SIGINT"]);
  assert.deepEqual(list(), ["sparse"]);
});

test("a reader that leaves early is no error", async () => {
  const child = folderWith({ "a.lzf": compressSync(Buffer.alloc(2e7)) }).start("-o", "a.lzf");
  child.stdout.once("data", () => child.stdout.destroy());
  assert.deepEqual(await Promise.all([text(child.stderr), once(child, "exit")]), ["", [0, null]]);
});
