import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { test } from "node:test";
import { filesUnder } from "../../scripts/project.js";

const BASE = ["event", "log", "version"];

/** What each folder of lib/ may import besides itself. Each names only folders above it, so the flow has no cycle. */
const FLOW = {
  event: [],
  log: [],
  version: [],
  codecs: ["event"],
  disk: BASE,
  spool: [...BASE, "disk"],
  store: [...BASE, "codecs", "disk"],
  http: [...BASE, "codecs"],
  intake: [...BASE, "codecs", "http", "spool", "store"],
  sources: [...BASE, "codecs", "http", "intake"],
  sinks: [...BASE, "codecs", "disk", "spool", "store"],
  schemas: [...BASE, "codecs", "disk", "http", "intake", "store"],
  query: [...BASE, "codecs", "store"],
  client: [...BASE, "query", "spool"],
  web: ["query"],
  server: [...BASE, "codecs", "http", "intake", "query", "schemas", "sinks", "sources", "spool", "store"],
  cli: [...BASE, "client", "codecs", "query", "schemas", "server", "sinks", "store"],
  index: ["client", "server"],
};

const bare = (path) => path.replace(/(\.d)?\.[jt]sx?$/, "");
const folderOf = (module) => module.split("/")[1];

/** For each module, the modules and packages that it imports, types included. */
const imports = new Map(
  filesUnder("lib")
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => {
      const named = [...readFileSync(file, "utf8").matchAll(/(?:\bfrom |\bimport[( ])"([^"]+)"/g)].map(
        ([, name]) => name,
      );
      return [
        bare(file),
        named.map((name) => (name.startsWith(".") ? bare(posix.join(posix.dirname(file), name)) : name)),
      ];
    }),
);

function offenders(isWrong) {
  return [...imports].flatMap(([module, used]) =>
    used.filter((other) => isWrong(module, other)).map((other) => `${module} -> ${other}`),
  );
}

test("imports follow the flow", () => {
  const leaves = (module, other) => other.startsWith("lib/") && folderOf(other) !== folderOf(module);
  assert.deepEqual(
    offenders((module, other) => leaves(module, other) && !FLOW[folderOf(module)].includes(folderOf(other))),
    [],
  );
});

test("no module reaches itself", () => {
  const cleared = new Set();
  const visit = (module, path) => {
    assert.ok(!path.includes(module), [...path, module].join(" -> "));
    if (cleared.has(module)) return;
    for (const other of imports.get(module) ?? []) visit(other, [...path, module]);
    cleared.add(module);
  };
  for (const module of imports.keys()) visit(module, []);
});

test("LZF stands alone, and what takes or sends events knows nothing of MongoDB", () => {
  const inLzf = (module) => module.startsWith("lib/lzf/");
  assert.deepEqual(
    offenders((module, other) => inLzf(module) && !inLzf(other) && !other.startsWith("node:")),
    [],
  );
  const ignorant = ["event", "codecs", "sources", "spool", "http", "client"];
  assert.deepEqual(
    offenders((module, other) => ignorant.includes(folderOf(module)) && other.startsWith("mongodb")),
    [],
  );
});
