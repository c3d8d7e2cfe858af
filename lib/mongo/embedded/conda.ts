import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";

/** The mongod of a folder in the cache, if that is one which `mongodFromConda` made. */
export function condaMongod(cache: string, folder: string): string | undefined {
  return /^conda-\d+\.\d+$/.test(folder) ? join(cache, folder, "bin", "mongod") : undefined;
}

/** Installs conda-forge's latest build of a series with micromamba, which knows the machine's mirror. */
export async function mongodFromConda(cache: string, series: string): Promise<string> {
  const staging = await mkdtemp(join(cache, "staging-"));
  const [made, kept] = [join(staging, "made"), join(cache, `conda-${series}`)];
  // The packages would take as much again in the user's own cache.
  const env = { ...process.env, CONDA_PKGS_DIRS: join(staging, "packages") };
  const from = ["--override-channels", "--channel", "conda-forge", `mongodb=${series}`];
  try {
    await promisify(execFile)("micromamba", ["create", "--yes", "--quiet", "--prefix", made, ...from], { env });
    // mongod finds its libraries by relative paths, so the folder can move. Another server may have been quicker.
    await rename(made, kept).catch((error) => {
      if (!existsSync(kept)) throw error;
    });
    return join(kept, "bin", "mongod");
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}
