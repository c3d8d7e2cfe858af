// Installs and builds, each only when out of date, so that a fresh clone runs with one command.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { node, root, sources } from "./project.js";

const changed = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (!changed("node_modules/typescript") || changed("node_modules/.package-lock.json") < changed("package-lock.json")) {
  // Without --include=dev, NODE_ENV=production would leave out the compiler.
  const install = spawnSync("npm ci --include=dev --no-audit --no-fund", { cwd: root, stdio: "inherit", shell: true });
  if (install.status !== 0) process.exit(install.status ?? 1);
}

if (sources().some((file) => changed(file) > changed("dist/.built"))) node("scripts/build.js");
