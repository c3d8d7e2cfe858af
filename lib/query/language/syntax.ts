import type { Duration } from "../../base/duration.js";

/** Leads from an event's data to its values: names of members, positions in arrays, and `EACH`. */
export type Path = readonly (string | number)[];

/** The segment `[*]`, which makes each element of an array a row. */
export const EACH = -1;

export type Literal = null | boolean | number | bigint | string | Literal[];

export type Comparison =
  | { operator: "eq" | "ne" | "gt" | "ge" | "lt" | "le"; operand: Literal }
  | { operator: "in" | "nin"; operand: Literal[] };

export type Check =
  | Comparison
  | { operator: "re"; operand: string; position: number }
  | { operator: "contains"; operand: string }
  | { operator: "exists"; operand: boolean };

/** Only `contains` may have an empty path, which is the whole event. */
export type Condition = Check & { path: Path };

/** A comparison with arithmetic on its left. */
export type Computed = Comparison & { value: Value };

/** An event passes `or` when it passes every filter of one alternative, and `not` when it fails any of the filters. */
export type Filter =
  Condition | Computed | { operator: "or"; alternatives: Filter[][] } | { operator: "not"; filters: Filter[] };

export type Operator = "+" | "-" | "*" | "/";

export type Arithmetic<Leaf> =
  | Leaf
  | { kind: "constant"; value: number }
  | { kind: "negate"; operand: Arithmetic<Leaf> }
  | { kind: "binary"; operator: Operator; left: Arithmetic<Leaf>; right: Arithmetic<Leaf> };

export interface Member {
  kind: "member";
  path: Path;
}

/** What one row is worth to a reducer. */
export type Value = Arithmetic<Member>;

/** What rows are grouped by. Without a width, a bin's edges are 1, 2, 5, 10 and so on. */
export type Key = Member | { kind: "bin"; value: Value; width?: number };

export const REDUCER_NAMES = [
  ...["count", "sum", "avg", "min", "max", "median", "percentile", "stddev", "distinct"],
  ...["first", "last", "increase"],
] as const;

export type ReducerName = (typeof REDUCER_NAMES)[number];

export interface Reduction {
  kind: "reduction";
  reducer: ReducerName;
  /** Which percentile, from 0 to 100. */
  rank?: number;
  /** What tells the counters of `increase` apart, besides `by`. */
  series?: Member[];
  type: string;
  value: Value;
  filters: Filter[];
  by: Key[];
  /** As it was typed, without `.by(…)`. */
  text: string;
}

/** A function of a whole metric. */
export type Transform =
  | { kind: "rate" | "cumulative"; operand: Metric }
  | { kind: "offset"; operand: Metric; back: Duration; backText: string };

export type Metric = Arithmetic<Reduction | Transform>;

export type Term = Member | Reduction | Transform;

export interface EventExpression {
  type: string;
  members: Path[] | "all";
  filters: Filter[];
}

export function leavesOf<Leaf extends Term>(tree: Arithmetic<Leaf>): Leaf[] {
  if (tree.kind === "constant") return [];
  if (tree.kind === "negate") return leavesOf(tree.operand);
  return tree.kind === "binary" ? [...leavesOf(tree.left), ...leavesOf(tree.right)] : [tree];
}

/** The metric's reductions and transforms, at any depth. */
export const termsOf = (metric: Metric): (Reduction | Transform)[] =>
  leavesOf(metric).flatMap((leaf) => (leaf.kind === "reduction" ? [leaf] : [leaf, ...termsOf(leaf.operand)]));

export const reductionsOf = (metric: Metric): Reduction[] =>
  termsOf(metric).filter((term) => term.kind === "reduction");

export const pathsIn = (tree: Value | Key): Path[] =>
  leavesOf(tree.kind === "bin" ? tree.value : tree).map(({ path }) => path);

export function conditionsOf(filters: readonly Filter[]): (Condition | Computed)[] {
  return filters.flatMap((filter) => {
    if (filter.operator === "or") return conditionsOf(filter.alternatives.flat());
    return filter.operator === "not" ? conditionsOf(filter.filters) : [filter];
  });
}

export const filteredPaths = (filters: readonly Filter[]): Path[] =>
  conditionsOf(filters).flatMap((condition) => ("path" in condition ? [condition.path] : pathsIn(condition.value)));

/** A path as an expression spells it. Different paths have different texts. */
export function pathText(path: Path): string {
  const step = (segment: string | number, index: number) =>
    typeof segment === "string" && /^[a-zA-Z_][\w$]*$/.test(segment)
      ? `${index ? "." : ""}${segment}`
      : `[${segment === EACH ? "*" : JSON.stringify(segment)}]`;
  return path.map(step).join("");
}

export function uniquePaths(paths: readonly Path[]): Path[] {
  return [...new Map(paths.map((path) => [pathText(path), path])).values()];
}

export const withoutIndices = (path: Path): string[] => path.filter((segment) => typeof segment === "string");

/** The path up to and with its last `[*]`, which is empty if it has none. */
export const elementPath = (path: Path): Path => path.slice(0, path.lastIndexOf(EACH) + 1);

/** Naming a member asks for the rows that have it, unless a filter on the very same path says which to take. */
export function withPresence(filters: readonly Filter[], members: readonly Path[]): Filter[] {
  const filtered = new Set(filteredPaths(filters).map(pathText));
  const present = members.map((path) => {
    const element = elementPath(path);
    return [...element, ...withoutIndices(path.slice(element.length))];
  });
  const required = uniquePaths(present).filter((path) => !filtered.has(pathText(path)));
  return [...filters, ...required.map((path): Filter => ({ operator: "exists", path, operand: true }))];
}
