// Runs the tutorial's commands as they are written, but for the ports. Its clicks are in dashboard/tutorial.test.js.
import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Child } from "../support/child.js";
import { freshClone, userEnv } from "../support/clone.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/scratch.js";
import { eventually } from "../support/wait.js";

/** What the tutorial says that a block prints, by a word of that block. */
const PRINTS = {
  "cuboid tail": /^(\{"time":.*"path":"\/\w+".*\n){6}/m,
  "percentile(": /,\/search,([6-9]\d\d|\d{4,})\b/,
  "ge(status, 400)": /^time,path,value\r?\n.*,\/old,[1-9]\d*\r?\n/,
  "cuboid compare": /path.*\/search/,
  "alert save": /"name":"My app is silent","state":"firing"/,
};

test("the tutorial works from a fresh clone", needs("curl"), async (t) => {
  const ports = { 1080: await freePort(), 1081: await freePort(), 3000: await freePort(), 3001: await freePort() };
  const page = readFileSync("docs/tutorial.md", "utf8").replace(/\b(108[01]|300[01])\b/g, (port) => ports[port]);
  const blocks = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block);
  const cwd = freshClone();
  const url = `http://127.0.0.1:${ports[1080]}`;
  const settings = { CUBOID_HTTP_PORT: ports[1080], CUBOID_EVALUATOR_PORT: ports[1081], CUBOID_UDP_PORT: "off" };

  let server;
  let built;
  const builtAt = () => statSync(join(cwd, "dist/.built")).mtimeMs;
  const terminal = new Child("bash", ["-e"], { cwd, env: { ...userEnv, CUBOID_URL: url } });
  terminal.process.stdin.write("trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n");
  t.after(() => Promise.all([terminal.stop(), server.stop()]));

  const unseen = new Set(Object.keys(PRINTS));
  for (const [n, block] of blocks.entries()) {
    if (block.startsWith("npm start")) {
      await server?.stop();
      const env = { ...userEnv, ...settings, CUBOID_MONGO_EMBEDDED: "true" };
      server = new Child("bash", ["-c", `exec ${block}`], { cwd, env });
      await server.printed((log) => log.match(/listening on http/g)?.length === 2);
      built ??= builtAt();
      continue;
    }
    const from = terminal.stdout.length;
    terminal.process.stdin.write(`{\n${block}} </dev/null; echo "end of block ${n}"\n`);
    await terminal.printed((text) => text.includes(`end of block ${n}\n`));
    const word = [...unseen].find((some) => block.includes(some));
    if (unseen.delete(word))
      await eventually(() => {
        assert.match(terminal.stdout.slice(from), PRINTS[word]);
        return true;
      });
  }
  assert.deepEqual([...unseen], []);
  assert.equal(builtAt(), built, "installing by path rebuilt the files of a running server");
});
