// Installs and builds, each only when out of date, so that a fresh clone runs with one command.
import { spawnSync } from "node:child_process";
import { changed, root } from "./project.js";

if (!changed("node_modules/typescript") || changed("node_modules/.package-lock.json") < changed("package-lock.json")) {
  // Without --include=dev, NODE_ENV=production would leave out the compiler.
  const install = spawnSync("npm ci --include=dev --no-audit --no-fund", { cwd: root, stdio: "inherit", shell: true });
  if (install.status !== 0) process.exit(install.status ?? 1);
}

await import("./prepare.js");
