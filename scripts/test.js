// Runs the tests whose paths start with the arguments; with none, all but those that need real peers.
// Flags, such as --test-name-pattern, go to Node.
import { relative } from "node:path";
import { filesUnder, node, root } from "./project.js";

const TAKES_VALUE = /^--test-(concurrency|name-pattern|reporter|reporter-destination|shard|skip-pattern|timeout)$/;
const DEFAULTS = ["--test-reporter=spec", "--test-concurrency=2", "--test-timeout=300000"];

const flags = [];
const prefixes = [];
for (const args = process.argv.slice(2); args.length; ) {
  const arg = args.shift();
  if (arg.startsWith("-")) flags.push(TAKES_VALUE.test(arg) ? `${arg}=${args.shift()}` : arg);
  else prefixes.push(relative(root, arg).replaceAll("\\", "/"));
}

const all = filesUnder("test").filter((file) => file.endsWith(".test.js"));
const unknown = prefixes.find((prefix) => !all.some((file) => file.startsWith(prefix)));
if (unknown !== undefined) {
  console.error(`no test file starts with ${unknown}`);
  process.exit(1);
}
const files = all.filter((file) =>
  prefixes.length ? prefixes.some((prefix) => file.startsWith(prefix)) : !file.startsWith("test/interop/"),
);
const nameOf = (flag) => flag.split("=")[0];
const defaults = DEFAULTS.filter((flag) => !flags.map(nameOf).includes(nameOf(flag)));
node("--test", "--enable-source-maps", ...defaults, ...flags, ...files);
