import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/project.js";
import { useCollector } from "../support/collecting.js";
import { scratchFolder } from "../support/scratch.js";
import { RELEASES } from "./releases.js";
import { entriesOf, run, surfaceOf, TSC } from "./surface.js";

const rig = useCollector(null);

/** A program that compiles only if today's module can stand in for the release's, and has each member of its types. */
function standIn(declarations, oldPath, newPath) {
  const entry = declarations[oldPath.slice(2).replace(/\.js$/, ".d.ts")];
  const lists = [...entry.matchAll(/export (type )?\{(.*?)\}/g)];
  const types = [
    ...lists.flatMap(([, all, names]) => [...names.matchAll(all ? /(\w+)/g : /type (\w+)/g)]),
    ...entry.matchAll(/export (?:interface|type) (\w+)/g),
  ].map(([, name]) => (name === "Endpoint" ? "Endpoint<unknown>" : name));
  return `import type * as old from "${oldPath}";
    import * as now from ${JSON.stringify(join(root, newPath))};
    export const values: typeof old = now;
    ${types.map((type, n) => `export const keys${n} = (key: keyof old.${type}): keyof now.${type} => key;`).join("\n")}`;
}

for (const { commit, folder } of RELEASES) {
  test(`every export, command, flag, setting, route and metric of ${commit} is still there`, async () => {
    const today = new Set(await surfaceOf(root, rig.mongod.database().url));
    const released = readFileSync(join(folder, "surface.txt"), "utf8").trim().split("\n");
    assert.deepEqual(
      released.filter((line) => !today.has(line)),
      [],
    );
  });

  test(`a program that was typed against ${commit} still compiles`, async () => {
    const { entries, declarations } = JSON.parse(readFileSync(join(folder, "types.json")));
    const scratch = scratchFolder();
    symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction");
    const today = new Map(entriesOf(root));
    const programs = entries.map(([name, path], n) => [`check${n}.ts`, standIn(declarations, path, today.get(name))]);
    for (const [path, text] of [["package.json", '{"type": "module"}'], ...Object.entries(declarations), ...programs]) {
      mkdirSync(dirname(join(scratch, path)), { recursive: true });
      writeFileSync(join(scratch, path), text);
    }
    const flags = ["--strict", "--noEmit", "--skipLibCheck", "--types", "node"];
    const errors = await run(...TSC, ...flags, ...programs.map(([path]) => join(scratch, path))).catch(
      ({ stdout }) => stdout || "failed",
    );
    assert.equal(errors, "");
  });
}
