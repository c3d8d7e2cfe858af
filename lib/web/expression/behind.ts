import { binEnd } from "../../query/language/bins.js";
import type { Json } from "../api/json.js";
import {
  eventsText,
  type Filter,
  type Key,
  keyText,
  type Literal,
  pathsIn,
  type Reduction,
  withPresence,
} from "./language.js";

const isLiteral = (value: Json | undefined): value is Literal =>
  Array.isArray(value) ? value.every(isLiteral) : value === null || !["object", "undefined"].includes(typeof value);

function filtersFor(key: Key, operand: Json | undefined): Filter[] {
  if (key.kind === "member") return isLiteral(operand) ? [{ operator: "eq", path: key.path, operand }] : [];
  const left = key.value.kind === "member" ? { path: key.value.path } : { value: key.value };
  if (operand === null) return [{ operator: "not", filters: [{ operator: "ge", ...left, operand: -Infinity }] }];
  if (typeof operand !== "number") return [];
  return [
    { operator: "ge", ...left, operand },
    { operator: "lt", ...left, operand: binEnd(operand, key.width) },
  ];
}

/** The expression for the whole events that a reduction takes in, for one of its groups or for all. */
export function eventsBehind({ type, value, filters, by }: Reduction, group: Record<string, Json> = {}): string {
  const ofGroup = by.flatMap((key) => filtersFor(key, group[keyText(key)]));
  return eventsText({ type, members: "all", filters: [...withPresence(filters, pathsIn(value)), ...ofGroup] });
}
