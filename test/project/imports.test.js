import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { test } from "node:test";
import { filesUnder } from "../../scripts/project.js";

/** The folders of lib/, lowest first. Each imports only from those before it, so the flow has no cycle. */
const LAYERS = [
  ...["version", "base", "json", "event", "lzf", "document", "spool", "http", "mongo", "schemas", "query"],
  ...["client", "web", "server", "collector", "evaluator", "services", "cube-api", "cli", "index"],
];

/** What these folders must not know, though it comes before them. */
const FORBIDDEN = {
  "lib/query/": ["lib/http/", "lib/spool/", "lib/schemas/"],
  "lib/client/": ["lib/mongo/", "lib/http/", "lib/document/"],
  "lib/web/": ["lib/mongo/", "lib/http/", "lib/document/", "lib/spool/"],
  "lib/collector/sources/": ["lib/mongo/", "lib/spool/", "lib/collector/sinks/"],
  "lib/collector/sinks/": ["lib/collector/intake/", "lib/collector/sources/"],
  "lib/collector/": ["lib/query/"],
  "lib/evaluator/": ["lib/collector/", "lib/spool/"],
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
  const layerOf = (module) => LAYERS.indexOf(folderOf(module));
  const climbs = (module, other) => other.startsWith("lib/") && layerOf(other) > layerOf(module);
  const isForbidden = (module, other) =>
    Object.entries(FORBIDDEN).some(
      ([folder, others]) => module.startsWith(folder) && others.some((prefix) => other.startsWith(prefix)),
    );
  assert.deepEqual(
    offenders((module, other) => layerOf(module) < 0 || climbs(module, other) || isForbidden(module, other)),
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
  const ignorant = /^lib\/(base|json|event|spool|http|client|collector\/(sources|ning))\//;
  assert.deepEqual(
    offenders((module, other) => ignorant.test(module) && other.startsWith("mongodb")),
    [],
  );
});
