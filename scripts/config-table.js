// Rewrites the table of keys in docs/reference/configuration.md from the built code; with --check, fails if it is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { keys } from "#lib/server/config/keys.js";
import { shownDefault } from "#lib/server/config/kinds.js";

const page = new URL("../docs/reference/configuration.md", import.meta.url);
/** Each heading, by the first key under it. */
const HEADINGS = {
  "mongo-host": "The database",
  host: "Access",
  "http-port": "The collector",
  "scribe-port": "Ning's protocols",
  "event-output-directory": "The archive",
  "feed-url": "The live feed",
  "evaluator-port": "The evaluator",
  "log-level": "The log",
};
const rows = Object.entries(keys).map(([name, key]) => {
  const head = HEADINGS[name] ? `\n### ${HEADINGS[name]}\n\n| key | default | meaning |\n|---|---|---|\n` : "";
  return `${head}| \`${name}\` | \`${shownDefault(key)}\` | ${key.help.replace(/[|<*]/g, "\\$&")} |\n`;
});
const text = readFileSync(page, "utf8");
const [introduction] = text.split(/^## Keys$/m);
const current = `${introduction}## Keys\n${rows.join("")}`;

if (!process.argv.includes("--check")) writeFileSync(page, current);
else if (current !== text) {
  console.error("docs/reference/configuration.md is out of date; run node scripts/config-table.js");
  process.exitCode = 1;
}
