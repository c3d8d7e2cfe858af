import { stringifyJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import type { Literal } from "../language/syntax.js";

/** Where a value's kind stands in MongoDB's order. A missing value stands with null. */
export function rankOf(value: Json | undefined): number {
  if (typeof value === "number" || typeof value === "bigint") return 1;
  if (typeof value === "string") return 2;
  if (typeof value === "boolean") return 5;
  if (value === null || value === undefined) return 0;
  return Array.isArray(value) ? 4 : 3;
}

/** MongoDB's order: negative, zero or positive as the value comes before, with or after the literal. */
export function compare(value: Json | undefined, literal: Literal): number {
  const difference = rankOf(value) - rankOf(literal);
  if (difference !== 0 || literal === null) return difference;
  if (typeof literal === "string") return compareText(value as string, literal);
  if (Array.isArray(literal)) return compareArrays(value as Json[], literal);
  const scalar = value as typeof literal;
  return scalar < literal ? -1 : scalar > literal ? 1 : 0;
}

function compareArrays(values: Json[], literals: Literal[]): number {
  for (let index = 0; index < Math.min(values.length, literals.length); index++) {
    const difference = compare(values[index], literals[index]);
    if (difference !== 0) return difference;
  }
  return values.length - literals.length;
}

/** By code point, as UTF-8 bytes sort. JavaScript's own order puts emoji before U+E000 to U+FFFF. */
function compareText(a: string, b: string): number {
  if (a === b) return 0;
  let index = 0;
  while (a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** Whether `===` tells what the value equals. It doesn't for arrays and objects, nor for 10 ** 18 and 10n ** 18n. */
export function isPlain(value: Json): boolean {
  if (typeof value === "number") return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return value === null || typeof value === "string" || typeof value === "boolean";
}

/** JSON that is the same for equal values. */
export function keyOf(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(keyOf).join()}]`;
  if (typeof value !== "number" || isPlain(value)) return stringifyJson(value);
  return Number.isFinite(value) ? String(BigInt(value)) : "null";
}
