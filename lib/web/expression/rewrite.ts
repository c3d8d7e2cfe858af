// Makes expressions from others. Values enter only as literals of a tree, so none can change what it means.
import { binEnd } from "../../query/language/bins.js";
import type { Json } from "../api/json.js";
import {
  attempt,
  type EventExpression,
  eventsText,
  type Filter,
  filterText,
  type Key,
  keyText,
  type Literal,
  type Metric,
  metricText,
  type Path,
  parseMetric,
  pathsIn,
  type Reduction,
  reductionsOf,
  reductionText,
  type Value,
  withPresence,
} from "./language.js";

export type Group = Record<string, Json>;

/** The numbers from one, and below another. */
export interface Band {
  from: number;
  below: number;
}

export const ONE: Value = { kind: "constant", value: 1 };

export const isLiteral = (value: Json | undefined): value is Literal =>
  Array.isArray(value) ? value.every(isLiteral) : value === null || !["object", "undefined"].includes(typeof value);

/** None if the text is no metric. */
export function reductionsIn(expression: string): Reduction[] {
  const { tree } = attempt(parseMetric, expression);
  return tree ? reductionsOf(tree) : [];
}

/** A metric with changes to each of its reductions. */
export function rewritten(expression: string, changes: (reduction: Reduction) => Partial<Reduction>): string {
  const { tree } = attempt(parseMetric, expression);
  return tree ? metricText(tree, (leaf) => reductionText({ ...leaf, ...changes(leaf) })) : expression;
}

export const withKey = (by: Key[], key: Key): Key[] => [...by.filter((other) => keyText(other) !== keyText(key)), key];

export const equalTo = (path: Path, value: Json | undefined): Filter[] =>
  isLiteral(value) ? [{ operator: "eq", path, operand: value }] : [];

const leftOf = (value: Value) => (value.kind === "member" ? { path: value.path } : { value });

export function within(value: Value, { from, below }: Band): Filter[] {
  const least: Filter = { operator: "ge", ...leftOf(value), operand: from };
  return below === Infinity ? [least] : [least, { operator: "lt", ...leftOf(value), operand: below }];
}

export const negated = (filters: Filter[]): Filter[] =>
  filters.length === 1 && filters[0].operator === "eq"
    ? [{ ...filters[0], operator: "ne" }]
    : [{ operator: "not", filters }];

/** What an event of the group passes. */
export function filtersOfGroup(by: Key[], group: Group = {}): Filter[] {
  return by.flatMap((key) => {
    const from = group[keyText(key)];
    if (key.kind === "member") return equalTo(key.path, from);
    if (from === null) return negated(within(key.value, { from: -Infinity, below: Infinity }));
    return typeof from === "number" ? within(key.value, { from, below: binEnd(from, key.width) }) : [];
  });
}

/** The whole events that a reduction takes in, and that pass more filters. */
export const eventsBehind = ({ type, value, filters }: Reduction, ...more: Filter[]): string =>
  eventsText({ type, members: "all", filters: withPresence([...filters, ...more], pathsIn(value)) });

export function countOf({ type, members, filters }: EventExpression): string {
  return `count(${eventsText({ type, members: [], filters: withPresence(filters, members === "all" ? [] : members) })})`;
}

/** A URL must hold it. */
const LONGEST_LIMITED = 3000;

/** What an event of none of these groups passes. There are no filters if they would be too many to ask for. */
export function filtersOutside(by: Key[], groups: Group[]): Filter[] {
  const filters = groups.map((group) => filtersOfGroup(by, group)).flatMap((own) => (own.length ? negated(own) : []));
  return filters.map(filterText).join().length > LONGEST_LIMITED ? [] : filters;
}

/** A metric that gives the same for these groups, and few or no others. */
export function limitedTo(expression: string, groups: Group[]): string {
  const limited = rewritten(expression, ({ filters, by }) => {
    const lists = by.flatMap((key): Filter[] => {
      const operand = groups.map((group) => group[keyText(key)]);
      return key.kind === "member" && operand.every(isLiteral) ? [{ operator: "in", path: key.path, operand }] : [];
    });
    return { filters: [...filters, ...lists] };
  });
  return limited.length > LONGEST_LIMITED ? expression : limited;
}

/** Whether the groups' values add up to that of all their events, as counts do and averages don't. */
export function isAdditive(metric: Metric): boolean {
  if (metric.kind === "constant") return false;
  if (metric.kind === "reduction") return ["count", "sum", "increase"].includes(metric.reducer);
  if (metric.kind !== "binary") return isAdditive(metric.operand);
  const { operator, left, right } = metric;
  if (operator === "+" || operator === "-") return isAdditive(left) && isAdditive(right);
  const isCommon = (factor: Metric): boolean => reductionsOf(factor).every(({ by }) => by.length === 0);
  return (isAdditive(left) && isCommon(right)) || (operator === "*" && isAdditive(right) && isCommon(left));
}
