import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import { messageOf, SetupError } from "../../base/errors.js";
import { isSupported, OLDEST_MONGODB, seriesOf } from "../versions.js";

export interface Mongod {
  path: string;
  version: string;
}

const DEFAULT_SERIES = "8.0";
/** The release to download for a series. */
const RELEASES = new Map([
  ["6.0", "6.0.16"],
  ["8.0", "8.0.17"],
]);

/** Finds or fetches a mongod. Given the version that wrote some files, it takes only one that can open them. */
export async function findMongod(say: (message: string) => void, filesVersion?: string): Promise<Mongod> {
  const fits = (version: string): boolean =>
    filesVersion ? seriesOf(version) === seriesOf(filesVersion) : isSupported(version);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "cuboid", "mongodb");
  const failures: string[] = [];
  const attempt = async (source: string, locate: () => string | Promise<string>): Promise<Mongod | undefined> => {
    try {
      const path = await locate();
      const version = await versionOf(path);
      if (fits(version)) return { path, version };
      failures.push(`${source} is ${version}`);
    } catch (error) {
      failures.push(`${source} failed: ${messageOf(error).split("\n")[0]}`);
    }
    return undefined;
  };

  const named = process.env.MONGOMS_SYSTEM_BINARY;
  let found: Mongod | undefined;
  for (const path of named ? [resolve(named)] : await installed(cache)) found ??= await attempt(path, () => path);
  // Any release of a series opens its files, and an early one may have no build for a newer system.
  const series = filesVersion ? seriesOf(filesVersion) : DEFAULT_SERIES;
  const version = RELEASES.get(series) ?? (filesVersion as string);
  const osRelease = named || found ? "" : await readFile("/etc/os-release", "utf8").catch(() => "");
  if (/^ID="?alpine/m.test(osRelease)) {
    throw new SetupError(
      "MongoDB has no build for Alpine; run it elsewhere and set mongo-url, " +
        "or use a system such as Debian or Ubuntu",
    );
  }
  if (!found && !named) {
    say(`downloading MongoDB ${version} into ${cache}; this happens once`);
    found = await attempt("the download", () => download(cache, version, substituteSystem(osRelease, process.arch)));
  }
  if (!found && !named && onPath("micromamba").length > 0) {
    say(`MongoDB's site gave no mongod; installing conda-forge's ${series} with micromamba instead`);
    found = await attempt("micromamba", () => mongodFromConda(cache, series));
  }
  if (found) return found;

  const wanted = filesVersion
    ? `${seriesOf(filesVersion)}.x, which wrote the files in data-dir,`
    : `${OLDEST_MONGODB} or later`;
  throw new SetupError(
    `no mongod ${wanted} was found (${failures.join("; ")}). Name one with MONGOMS_SYSTEM_BINARY, put one on the PATH, ` +
      `copy one into ${cache}, allow the download from MongoDB's site, install micromamba, or set mongo-url`,
  );
}

type LinuxOs = { os: "linux"; dist: string; release: string };

/** MongoDB builds for Debian only on x64. On Arm, Ubuntu's build of the same age has the libraries that Debian has. */
export function substituteSystem(osRelease: string, arch: string): LinuxOs | undefined {
  if (arch !== "arm64" || !/^ID="?(debian|raspbian)/m.test(osRelease)) return undefined;
  return { os: "linux", dist: "ubuntu", release: /^VERSION_ID="?11\b/m.test(osRelease) ? "20.04" : "22.04" };
}

function onPath(name: string): string[] {
  const program = process.platform === "win32" ? `${name}.exe` : name;
  const paths = (process.env.PATH ?? "").split(delimiter).map((folder) => resolve(folder, program));
  return paths.filter((path) => existsSync(path));
}

async function installed(cache: string): Promise<string[]> {
  const names = await readdir(cache).catch(() => []);
  const programs = names.filter((name) => /^mongod(?!b)(?!.*\.(lock|downloading)$)/.test(name));
  const newestFirst = names.toSorted((a, b) => b.localeCompare(a, "en", { numeric: true }));
  return [
    ...onPath("mongod"),
    ...newestFirst.filter((name) => /^conda-\d+\.\d+$/.test(name)).map((name) => join(cache, name, "bin", "mongod")),
    ...programs.map((name) => join(cache, name)),
  ];
}

async function download(cache: string, version: string, os?: LinuxOs): Promise<string> {
  await mkdir(cache, { recursive: true });
  const { MongoBinary } = await import("mongodb-memory-server-core");
  return MongoBinary.getPath({ version, downloadDir: cache, ...(os && { os }) });
}

async function versionOf(path: string): Promise<string> {
  const { stdout } = await promisify(execFile)(path, ["--version"]);
  const version = /db version v(\d+\.\d+\.\d+)/.exec(stdout)?.[1];
  if (!version) throw new Error("it is not a mongod");
  return version;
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
