// Judges the values of one column.
import type { Json } from "../../json/value.js";
import { type Field, valueAt } from "../columns/block.js";
import { ARRAY, type Column, has, hasOnly, NUMBER, numberAt, OBJECT, unpack } from "../columns/column.js";
import type { Check, Literal } from "../language/syntax.js";
import { compare, isPlain, keyOf, rankOf } from "./compare.js";

/** Finds which of the texts a regular expression matches. */
export type PatternMatcher = (pattern: string, texts: string[]) => Promise<Set<string>>;

type Test = (value: Json | undefined) => boolean;

const ORDERINGS = {
  gt: (order: number) => order > 0,
  ge: (order: number) => order >= 0,
  lt: (order: number) => order < 0,
  le: (order: number) => order <= 0,
};

/** A condition holds when some value at its path passes the test or, if it is negated, when none does. */
export const isNegated = ({ operator, operand }: Check): boolean =>
  operator === "ne" || operator === "nin" || (operator === "exists" && !operand);

function oneOf(literals: Literal[]): Test {
  const plain = new Set<unknown>(literals.filter(isPlain));
  const others = new Set(literals.filter((literal) => !isPlain(literal)).map(keyOf));
  return (value = null) => (isPlain(value) ? plain.has(value) : others.size > 0 && others.has(keyOf(value)));
}

/** `matched` holds the texts that a `re` condition's pattern matches. */
function testFor(check: Check, matched?: Set<string>): Test {
  switch (check.operator) {
    case "eq":
    case "ne":
      return oneOf([check.operand]);
    case "in":
    case "nin":
      return oneOf(check.operand);
    case "exists":
      return (value) => value !== undefined;
    case "re":
      return (value) => matched?.has(value as string) === true;
    case "contains": {
      const pattern = new RegExp(check.operand.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"), "iu");
      return (value) => typeof value === "string" && pattern.test(value);
    }
    default: {
      const { operand } = check;
      const accepts = ORDERINGS[check.operator];
      return (value) => rankOf(value) === rankOf(operand) && accepts(compare(value, operand));
    }
  }
}

/** For each row, 1 if its own value passes the test. An array's elements are not tried. */
export async function judge(check: Check, field: Field, match: PatternMatcher): Promise<Uint8Array> {
  const { column } = field;
  const { codes, dictionary } = column;
  const texts = check.operator === "re" ? dictionary.filter((entry) => typeof entry === "string") : [];
  const test = testFor(check, texts.length ? await match(check.operand as string, texts) : undefined);
  const mask = new Uint8Array(codes.length);
  if (has(column, NUMBER)) judgeNumbers(check, test, column, mask);
  if (hasOnly(column, NUMBER)) return mask;
  const verdicts = new Uint8Array(dictionary.length);
  for (let code = 0; code < verdicts.length; code++) verdicts[code] = +test(dictionary[code]);
  verdicts[OBJECT] = +test({});
  verdicts[ARRAY] = +test([]);
  overrule(mask, codes, verdicts);
  const literals = check.operator === "in" || check.operator === "nin" ? check.operand : [check.operand];
  if (has(column, ARRAY) && literals.some(Array.isArray))
    for (let row = 0; row < mask.length; row++) if (codes[row] === ARRAY) mask[row] = +test(valueAt(field, row));
  return mask;
}

function overrule(mask: Uint8Array, codes: Column["codes"], verdicts: Uint8Array): void {
  for (let row = 0; row < mask.length; row++) if (codes[row] !== NUMBER) mask[row] = verdicts[codes[row]];
}

/** A comparison with a number, the usual case, runs without a call or a branch. */
function judgeNumbers({ operator, operand }: Check, test: Test, column: Column, mask: Uint8Array): void {
  if (typeof operand === "number") {
    const low = operator === "lt" || operator === "le" ? -Infinity : operand;
    const high = operator === "gt" || operator === "ge" ? Infinity : operand;
    const except = operator === "gt" || operator === "lt" ? operand : NaN;
    (column.units.BYTES_PER_ELEMENT <= 2 ? judgeUnits : judgeInterval)(column, mask, low, high, except);
  } else if (typeof operand !== "bigint" && operator !== "in" && operator !== "nin") mask.fill(+test(0));
  else for (let row = 0; row < mask.length; row++) mask[row] = +test(numberAt(column, row));
}

const scratch = new Float64Array(4096);

function judgeInterval(column: Column, mask: Uint8Array, low: number, high: number, except: number): void {
  for (let from = 0; from < mask.length; from += scratch.length) {
    const to = Math.min(mask.length, from + scratch.length);
    judgeRun(unpack(column, from, to, scratch), mask.subarray(from, to), low, high, except);
  }
}

const UNITS = 2 ** 16;
const wholeScratch = new Int32Array(4096);

/** Values rise with their units, so the bounds are found once among the units, and no row is unpacked. */
function judgeUnits({ units, base, scale }: Column, mask: Uint8Array, low: number, high: number, except: number): void {
  const firstUnit = (passes: (value: number) => boolean): number => {
    let unit = 0;
    for (let step = UNITS; step >= 1; step /= 2)
      if (unit + step <= UNITS && !passes((unit + step - 1 + base) / scale)) unit += step;
    return unit;
  };
  const first = firstUnit((value) => value > low || (value === low && value !== except));
  const end = firstUnit((value) => value > high || (value === high && value === except));
  for (let from = 0; from < mask.length && first < end; from += wholeScratch.length) {
    const to = Math.min(mask.length, from + wholeScratch.length);
    wholeScratch.set(units.subarray(from, to));
    judgeWholeRun(wholeScratch, mask.subarray(from, to), first, end);
  }
}

function judgeWholeRun(units: Int32Array, mask: Uint8Array, first: number, end: number): void {
  for (let row = 0; row < mask.length; row++) mask[row] = (~(units[row] - first) & (units[row] - end)) >>> 31;
}

function judgeRun(values: Float64Array, mask: Uint8Array, low: number, high: number, except: number): void {
  for (let row = 0; row < mask.length; row++)
    mask[row] = +(values[row] >= low) & +(values[row] <= high) & +(values[row] !== except);
}
