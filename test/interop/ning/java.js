import { fileURLToPath } from "node:url";
import { Child } from "../../support/child.js";
import { findProgram, needs } from "../../support/peers.js";
import { scratchFolder } from "../../support/scratch.js";

export const NEEDS_JAVA = needs("a JDK with Maven", findProgram("javac") && findProgram("mvn"));

/** Runs one of this folder's programs from its source. */
export function java(program, classPath, args = []) {
  const source = fileURLToPath(new URL(`${program}.java`, import.meta.url));
  const cwd = scratchFolder();
  const options = [
    "-Xmx512m",
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Dfile.encoding=UTF-8",
    `-Djava.io.tmpdir=${cwd}`,
  ];
  // In a session of its own: a JVM that a test has frozen would get SIGHUP, and exit, when the launching shell ends.
  return new Child("java", [...options, "-cp", classPath, source, ...args.map(String)], { cwd, detached: true });
}

/** Resolves to what a program prints, once it has ended well. */
export async function outputOf(child, input = "") {
  child.process.stdin.end(input);
  if ((await child.exited) !== 0) throw new Error(child.stderr);
  return child.stdout;
}
