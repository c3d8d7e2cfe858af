import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { ERROR_CODES } from "#lib/base/errors.js";
import { filesUnder } from "../../scripts/project.js";

const manual = filesUnder("docs").filter((file) => file.endsWith(".md"));
const prose = (page) => readFileSync(page, "utf8").replace(/^```.*?^```/gms, "");
const anchors = (page) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads somewhere, and the README leads to every page", () => {
  const broken = ["README.md", "CONTRIBUTING.md", ...manual].flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(target) && (!anchor || anchors(target).includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  assert.deepEqual(broken, []);
  assert.deepEqual(
    manual.filter((page) => !prose("README.md").includes(`(${page}`)),
    [],
  );
});

test("every file that the architecture names is there", () => {
  const named = [...prose("docs/internals/architecture.md").matchAll(/`([\w/.-]+\/[\w.-]*)`/g)].map(([, path]) => path);
  assert.ok(named.length > 20);
  assert.deepEqual(
    named.filter((path) => !existsSync(path) && !existsSync(join("lib", path))),
    [],
  );
});

test("the table of keys is the code's", () => {
  execFileSync(process.execPath, ["scripts/config-table.js", "--check"]);
});

test("the table of errors is the code's", () => {
  const rows = [...readFileSync("docs/reference/errors.md", "utf8").matchAll(/^\| `(\w+)` \| (\d+) /gm)];
  assert.deepEqual(Object.fromEntries(rows.map(([, code, status]) => [code, Number(status)])), ERROR_CODES);
});
