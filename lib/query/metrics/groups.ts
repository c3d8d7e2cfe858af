import { parseJson, stringifyJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { KEY_SEPARATOR } from "../columns/views.js";
import { QueryError } from "../errors.js";
import { compare, rankOf } from "../filters/compare.js";
import { type Literal, pathText, type Reduction, uniquePaths } from "../language/syntax.js";

/** The fields that a reduction groups by, each once. Keys hold their values in this order. */
export const groupFields = ({ by }: Reduction): string[] => uniquePaths(by).map(pathText);

/** The fields of a metric's groups: those of the reduction that has the most, which must include all the others'. */
export function joinedFields(reductions: readonly Reduction[]): string[] {
  const all = reductions.map(groupFields);
  const widest = all.reduce((most, fields) => (fields.length > most.length ? fields : most), []);
  const stray = all.find((fields) => fields.some((field) => !widest.includes(field)));
  if (!stray) return widest;
  const message = `by(${widest.join(", ")}) can't be joined with by(${stray.join(", ")}); one must include the other`;
  throw new QueryError("invalid_expression", "invalid expression", message, { position: 0, expected: [] });
}

/** Turns a key of some fields into the key of others among them. */
export function rekeying(from: readonly string[], to: readonly string[]): (key: string) => string {
  if (from.join() === to.join()) return (key) => key;
  const positions = to.map((field) => from.indexOf(field));
  return (key) => {
    const parts = key.split(KEY_SEPARATOR);
    return positions.map((position) => parts[position]).join(KEY_SEPARATOR);
  };
}

export const valuesOfKey = (key: string): Json[] =>
  key ? key.split(KEY_SEPARATOR).map((part) => parseJson(part)) : [];

/** By kind and then by value, as MongoDB sorts; objects and arrays by their JSON. */
export function compareGroups(a: readonly Json[], b: readonly Json[]): number {
  for (const [index, value] of a.entries()) {
    const other = b[index];
    const order =
      typeof value === "object" || typeof other === "object"
        ? rankOf(value) - rankOf(other) || compare(stringifyJson(value), stringifyJson(other))
        : compare(value, other as Literal);
    if (order !== 0) return order;
  }
  return 0;
}
