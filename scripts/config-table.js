// Rewrites the table of keys in docs/configuration.md from the built code; with --check, fails if it is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { keys } from "#lib/server/config/keys.js";

const page = new URL("../docs/configuration.md", import.meta.url);
const rows = Object.entries(keys).map(
  ([name, { default: fallback, help }]) =>
    `| \`${name}\` | \`${JSON.stringify(fallback)}\` | ${help.replace(/[|<*]/g, "\\$&")} |\n`,
);
const text = readFileSync(page, "utf8");
const [introduction] = text.split(/^## Keys$/m);
const current = `${introduction}## Keys\n\n| key | default | meaning |\n|---|---|---|\n${rows.join("")}`;

if (!process.argv.includes("--check")) writeFileSync(page, current);
else if (current !== text) {
  console.error("docs/configuration.md is out of date; run node scripts/config-table.js");
  process.exitCode = 1;
}
