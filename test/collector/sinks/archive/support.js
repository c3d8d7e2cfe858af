import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { gunzipSync } from "node:zlib";
import { parseJson } from "#lib/json/json.js";
import { decompressSync } from "#lib/lzf/index.js";

export const HOUR = 36e5;
export const START = Date.UTC(2026, 0, 5, 9);

/** Events whose data is their number, from `first` on. */
export const numbered = (first, count, step = 1) =>
  Array.from({ length: count }, (_, index) => ({
    type: "tick",
    time: START + (first + index) * step,
    data: first + index,
  }));

export function filesUnder(root) {
  return readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(root, join(entry.parentPath, entry.name)))
    .sort();
}

export function textOf(path, bytes) {
  return (path.endsWith(".gz") ? gunzipSync(bytes) : path.endsWith(".lzf") ? decompressSync(bytes) : bytes).toString();
}

export const linesOf = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => parseJson(line));

/** The lines of every file that has appeared. It throws if one is not whole. */
export function archived(root) {
  return filesUnder(root)
    .filter((path) => !path.endsWith(".tmp"))
    .flatMap((path) => linesOf(textOf(path, readFileSync(join(root, path)))));
}

export const sortedData = (lines) => lines.map(({ data }) => data).sort((a, b) => a - b);
export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
