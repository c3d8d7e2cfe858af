import { execFileSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Every file below a folder of the project, relative to the project. */
export function filesUnder(folder) {
  return readdirSync(join(root, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(root.length).replaceAll("\\", "/"))
    .sort();
}

/** What a build is made from. */
export const sources = () => ["tsconfig.json", "docs/openapi.yaml", ...filesUnder("lib"), ...filesUnder("scripts")];

/** When a file of the project last changed, or 0 if it isn't there. */
export const changed = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Runs Node on the terminal, and ends this process with its status if it fails. */
export function node(...args) {
  try {
    execFileSync(process.execPath, args, { cwd: root, stdio: "inherit" });
  } catch (error) {
    process.exit(error.status ?? 1);
  }
}

export const tsc = (...args) => node(join("node_modules", "typescript", "bin", "tsc"), ...args);
