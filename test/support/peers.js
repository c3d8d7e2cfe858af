import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

/** The full path of a program, or undefined. Debian keeps servers in /usr/sbin, which a user's PATH may lack. */
export function findProgram(name) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Test options for a test that needs a peer: without it the test is skipped, except in CI, where that is a failure. */
export function needs(peer, found = findProgram(peer)) {
  if (found) return {};
  if (process.env.CI) throw new Error(`${peer} is not installed; .ci/run must install it`);
  return { skip: `${peer} is not installed` };
}

/** A Java class path with these Maven artifacts (group:artifact:version) and what they need, fetched once. */
export function mavenClassPath(name, artifacts) {
  const folder = join(homedir(), ".cache", "cuboid", "jars", name);
  if (!existsSync(folder)) {
    const staging = `${folder}-${process.pid}`;
    mkdirSync(staging, { recursive: true });
    const dependencies = artifacts
      .map((artifact) => artifact.split(":"))
      .map(
        ([g, a, v]) =>
          `<dependency><groupId>${g}</groupId><artifactId>${a}</artifactId><version>${v}</version></dependency>`,
      );
    writeFileSync(
      join(staging, "pom.xml"),
      `<project><modelVersion>4.0.0</modelVersion><groupId>cuboid</groupId><artifactId>peers</artifactId>
       <version>1</version><dependencies>${dependencies.join("")}</dependencies></project>`,
    );
    execFileSync("mvn", ["-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=."], { cwd: staging });
    if (existsSync(folder)) rmSync(staging, { recursive: true });
    else renameSync(staging, folder);
  }
  return readdirSync(folder)
    .filter((file) => file.endsWith(".jar"))
    .map((file) => join(folder, file))
    .join(delimiter);
}

/** A Python that has these packages from PyPI, installed once. */
export function pythonWith(name, packages) {
  const folder = join(homedir(), ".cache", "cuboid", "python", name);
  const python = join(folder, "bin", "python");
  const marker = join(folder, "installed");
  if (!existsSync(marker) || readFileSync(marker, "utf8") !== String(packages)) {
    execFileSync("python3", ["-m", "venv", "--clear", folder]);
    execFileSync(python, ["-m", "pip", "install", "--quiet", ...packages]);
    writeFileSync(marker, String(packages));
  }
  return python;
}
