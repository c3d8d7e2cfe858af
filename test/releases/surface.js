// What a build offers to programs, found from outside, so that it works on any release.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { root as project } from "../../scripts/project.js";
import { startBoth } from "../support/servers.js";

export const run = async (...args) => (await promisify(execFile)(process.execPath, args)).stdout;
export const TSC = [join(project, "node_modules/typescript/bin/tsc"), "--ignoreConfig", "--module", "nodenext"];

const packageOf = (root) => JSON.parse(readFileSync(join(root, "package.json")));
/** For each name that can be imported, its module's path in the package. */
export const entriesOf = (root) => Object.entries(packageOf(root).exports).filter(([, path]) => path.endsWith(".js"));

async function commandsOf(bin, words) {
  const help = await run(bin, ...words.slice(1), "--help");
  const flags = [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)/gm)].flatMap((found) => found.slice(1).filter(Boolean));
  const listed = /^Commands:\n((?: .*\n)*)/m.exec(help)?.[1] ?? "";
  const lines = [words, ...flags.map((flag) => [...words, flag])].map((line) => `command ${line.join(" ")}`);
  for (const [, name] of listed.matchAll(/^ {2}(?!help )([a-z-]+)/gm))
    lines.push(...(await commandsOf(bin, [...words, name])));
  return lines;
}

function routesOf(api) {
  const resolved = (node) => (node.$ref ? api.components.parameters[node.$ref.split("/").at(-1)] : node);
  return Object.entries(api.paths).flatMap(([path, { parameters: shared = [], ...methods }]) =>
    Object.entries(methods).flatMap(([method, { parameters = [] }]) => {
      const route = `route ${method.toUpperCase()} ${path}`;
      return [route, ...[...shared, ...parameters].map((parameter) => `${route} ${resolved(parameter).name}`)];
    }),
  );
}

/** One line for each export, command, flag, setting, route, parameter and metric. A setting is a flag of `serve`. */
export async function surfaceOf(root, mongoUrl) {
  const lines = [];
  for (const [entry, path] of entriesOf(root))
    for (const [name, value] of Object.entries(await import(pathToFileURL(join(root, path)))))
      lines.push(`export cuboid${entry.slice(1)} ${name} ${typeof value}`);
  for (const [name, path] of Object.entries(packageOf(root).bin))
    lines.push(
      ...(/^(collector|evaluator)$/.test(name) ? [`command ${name}`] : await commandsOf(join(root, path), [name])),
    );
  const server = await startBoth({ "mongo-url": mongoUrl }, { bin: join(root, "bin/cuboid") });
  lines.push(...routesOf((await server.get("/openapi.json")).body));
  for (const [, metric] of (await server.get("/metrics")).text.matchAll(/^# TYPE (cuboid_.*)/gm))
    lines.push(`metric ${metric}`);
  await server.kill();
  return lines.sort();
}

/** The declaration files that the exports need, by their paths, without comments. */
export async function declarationsOf(root) {
  const entries = entriesOf(root).map(([, path]) => join(root, path.replace(/\.js$/, ".d.ts")));
  const files = (await run(...TSC, "--listFilesOnly", ...entries))
    .split("\n")
    .filter((file) => file.startsWith(join(root, "dist")));
  const bare = (file) =>
    readFileSync(file, "utf8")
      .replace(/\/\*\*.*?\*\//gs, "")
      .replace(/\s+/g, " ");
  return Object.fromEntries(files.sort().map((file) => [relative(root, file), bare(file)]));
}
