import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/project.js";
import { scratchFolder } from "../support/scratch.js";

export const FIXTURES = join(root, "test/fixtures/releases");

/** Each release has a folder of what it offered and wrote, named after its commit. */
export const RELEASES = readdirSync(FIXTURES).map((commit) => ({ commit, folder: join(FIXTURES, commit) }));

/** Builds a commit from git's history, with the packages that it named, and returns its folder. */
export function buildCommit(commit) {
  const folder = scratchFolder();
  const tar = execFileSync("git", ["archive", commit], { cwd: root, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x", "-C", folder], { input: tar });
  execFileSync("npm", ["ci", "--prefix", folder, "--include=dev", "--prefer-offline", "--no-audit", "--no-fund"], {
    cwd: folder,
  });
  return folder;
}
