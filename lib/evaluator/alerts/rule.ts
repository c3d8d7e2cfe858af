import { parseDuration } from "../../base/duration.js";
import { parseTime, TimeError } from "../../event/time.js";
import { excerpt } from "../../json/json.js";
import type { Json, JsonObject } from "../../json/value.js";
import { FormatCheck } from "../saved-format.js";
import type { Saved } from "../saved-routes.js";

/** Milliseconds, or such as `5m`, as the user wrote it. */
type Length = string | number;

/** What decides a rule's state. */
export interface Condition {
  expression: string;
  window: Length;
  above?: number;
  below?: number;
  for: Length;
  every: Length;
  delay: Length;
}

/** A document of `cuboid_alerts`. */
export interface Rule extends Saved, Condition {
  version: 1;
  notify: string[];
  "muted-until"?: string;
}

const LONGEST_DAYS = 366;
const MEMBERS = [
  "version",
  "name",
  "expression",
  "window",
  "above",
  "below",
  "for",
  "every",
  "delay",
  "notify",
  "muted-until",
];
/** Let through, so that a rule can be sent back as it was read. */
const SHOWN = ["id", "revision", "updated", "evaluated", "state", "reason", "counts", "groups", "targets"];

const check = new FormatCheck("alert");

export function msOf(length: unknown): number {
  const duration = parseDuration(length);
  return duration && "ms" in duration ? duration.ms : Number.NaN;
}

export const isMuted = (rule: Rule, time: number): boolean => time < Date.parse(rule["muted-until"] ?? "");

export function readRule(body: Json, targets: readonly string[]): Omit<Rule, "_id" | "updated"> {
  const given = check.object("the rule", body, [...MEMBERS, ...SHOWN]);
  const { version, name, revision } = check.head(given);
  const { types, ...condition } = readCondition(given);
  const { notify = [] } = given;
  if (!Array.isArray(notify)) throw check.wrong("notify", notify, "a list of targets' names");
  const unknown = notify.find((target) => !targets.includes(target as string));
  if (unknown !== undefined)
    throw check.invalid(`notify names ${excerpt(unknown)}, and alert-targets has ${targets.join(", ") || "no target"}`);
  const unique = [...new Set(notify as string[])];
  return {
    version,
    name,
    ...condition,
    notify: unique,
    "muted-until": readTime(given["muted-until"]),
    revision,
    types,
  };
}

/** A rule that is being tried needs no name yet. */
export function readPreview(body: Json): Condition & { types: string[] } {
  return readCondition(check.object("the rule", body, [...MEMBERS, ...SHOWN, "start", "stop", "tz"]));
}

function readCondition(given: Partial<JsonObject>): Condition & { types: string[] } {
  const { expression } = given;
  if (typeof expression !== "string") throw check.wrong("expression", expression, "a metric expression");
  const types = check.typesIn("expression", expression);
  const length = (name: string, shortest: "0s" | "1s", fallback?: string): Length => {
    const value = given[name] ?? fallback;
    if (msOf(value) >= msOf(shortest) && msOf(value) <= LONGEST_DAYS * 864e5) return value as Length;
    throw check.wrong(name, value, `from ${shortest} to ${LONGEST_DAYS}d, in milliseconds or such as 30s or 5m`);
  };
  const [above, below] = ["above", "below"].map((name) => {
    const value = given[name] ?? undefined;
    if (value === undefined || typeof value === "number") return value;
    throw check.wrong(name, value, "a number");
  });
  if (above === undefined && below === undefined) throw check.invalid("give above, below or both");
  if (Number(below) > Number(above)) throw check.invalid(`every value is above ${above} or below ${below}; swap them`);
  return {
    expression,
    window: length("window", "1s"),
    above,
    below,
    for: length("for", "0s", "0s"),
    every: length("every", "1s", "30s"),
    delay: length("delay", "0s", "5s"),
    types,
  };
}

function readTime(value: Json | undefined): string | undefined {
  try {
    return value === undefined || value === null ? undefined : new Date(parseTime(value)).toISOString();
  } catch (error) {
    throw error instanceof TimeError ? check.wrong("muted-until", value, "a time, such as 2026-01-05T09:30Z") : error;
  }
}
