import { execFileSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/project.js";
import { scratchFolder } from "./scratch.js";

/** The environment without the settings, the project's folder among them, that npm hands to its scripts. */
export const userEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_)?prefix|package_|lifecycle_)/.test(name)),
);

export const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env: userEnv, encoding: "utf8", stdio: "pipe" });

/** A repository with the files as they are now, committed or not. */
export function freshClone() {
  const folder = join(scratchFolder(), "cuboid");
  for (const file of run(root, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(folder, file));
  }
  run(folder, "git", "init", "-q");
  run(folder, "git", "add", ".");
  run(folder, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "All");
  return folder;
}
