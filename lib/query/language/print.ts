// Writes trees back as expressions.
import {
  type Arithmetic,
  type EventExpression,
  type Filter,
  type Key,
  type Literal,
  type Member,
  type Metric,
  pathText,
  type Reduction,
  type Term,
  type Transform,
  type Value,
} from "./syntax.js";

const BINDING = { "+": 1, "-": 1, "*": 2, "/": 2 };

export function literalText(literal: Literal): string {
  if (Array.isArray(literal)) return `[${literal.map(literalText).join(", ")}]`;
  return typeof literal === "string" ? JSON.stringify(literal) : String(literal).replace("Infinity", "1e999");
}

export function filterText(filter: Filter): string {
  const chain = (filters: Filter[]) => filters.map(filterText).join(".");
  if (filter.operator === "or") return `or(${filter.alternatives.map(chain).join(", ")})`;
  if (filter.operator === "not") return `not(${chain(filter.filters)})`;
  const left = "path" in filter ? pathText(filter.path) : valueText(filter.value);
  const right = filter.operator === "exists" && filter.operand ? "" : literalText(filter.operand);
  return `${filter.operator}(${[left, right].filter(Boolean).join(", ")})`;
}

const chainText = (filters: Filter[]): string => filters.map((filter) => `.${filterText(filter)}`).join("");

/** `around` is how tightly the surrounding operator binds. */
function arithmeticText<Leaf extends Term>(
  tree: Arithmetic<Leaf>,
  leafText: (leaf: Leaf) => string,
  around = 0,
): string {
  if (tree.kind === "constant") return literalText(tree.value);
  if (tree.kind === "negate") return `-${arithmeticText(tree.operand, leafText, 3)}`;
  if (tree.kind !== "binary") return leafText(tree);
  const binding = BINDING[tree.operator];
  const [left, right] = [
    arithmeticText(tree.left, leafText, binding),
    arithmeticText(tree.right, leafText, binding + 1),
  ];
  return binding < around ? `(${left} ${tree.operator} ${right})` : `${left} ${tree.operator} ${right}`;
}

/** Empty where each event is worth 1. */
export const valueText = (value: Value): string =>
  value.kind === "constant" && value.value === 1 ? "" : arithmeticText<Member>(value, ({ path }) => pathText(path));

/** The name under which a group holds this key's value. */
export function keyText(key: Key): string {
  if (key.kind === "member") return pathText(key.path);
  return `bin(${valueText(key.value)}${key.width === undefined ? "" : `, ${key.width}`})`;
}

export function reductionText({ reducer, type, value, filters, rank, series = [], by }: Reduction): string {
  const source = type + (valueText(value) && `(${valueText(value)})`) + chainText(filters);
  const further = reducer === "percentile" ? [rank] : reducer === "increase" ? series.map(keyText) : [];
  const groups = by.length ? `.by(${by.map(keyText).join(", ")})` : "";
  return `${reducer}(${[source, ...further].join(", ")})${groups}`;
}

export const metricText = (metric: Metric, textOf = reductionText): string =>
  arithmeticText<Reduction | Transform>(metric, (leaf) => {
    if (leaf.kind === "reduction") return textOf(leaf);
    return `${leaf.kind}(${metricText(leaf.operand, textOf)}${leaf.kind === "offset" ? `, ${leaf.backText}` : ""})`;
  });

/** A metric's text, with one of its reductions exchanged for another. */
export const metricTextWith = (metric: Metric, old: Reduction, changed: Reduction): string =>
  metricText(metric, (leaf) => reductionText(leaf === old ? changed : leaf));

export function eventsText({ type, members, filters }: EventExpression): string {
  const listed = members === "all" ? "*" : members.map(pathText).join(", ");
  return type + (listed && `(${listed})`) + chainText(filters);
}
