// The plainest way to answer a query, sharing no code with the engine. MongoDB itself judges the filters, on a
// collection of the same events with nothing packed.
import { stringifyJson } from "#lib/json/json.js";

export const pathText = (path) =>
  path
    .map((step, index) => (/^[a-z]+$/.test(step) ? `${index ? "." : ""}${step}` : `[${JSON.stringify(step)}]`))
    .join("");

function filterText({ op, path, operand, alternatives }) {
  if (op === "or") return `or(${alternatives.map((all) => all.map(filterText).join(".")).join(", ")})`;
  return `${op}(${pathText(path)}, ${stringifyJson(operand)})`;
}

export const filtersText = (filters) => filters.map((filter) => `.${filterText(filter)}`).join("");

export function expressionText(node, type) {
  if (node.path) return pathText(node.path);
  if (node.constant) return String(node.constant);
  if (node.negated) return `-${expressionText(node.negated, type)}`;
  if (node.operator) return `${expressionText(node.left, type)} ${node.operator} ${expressionText(node.right, type)}`;
  const source = `${type}${node.value ? `(${expressionText(node.value)})` : ""}${filtersText(node.filters)}`;
  const by = node.by.length ? `.by(${node.by.map(pathText).join(", ")})` : "";
  return `${node.reducer}(${source}${node.reducer === "percentile" ? `, ${node.rank}` : ""})${by}`;
}

const leaves = (node) =>
  !node || node.constant
    ? []
    : node.negated
      ? leaves(node.negated)
      : node.operator
        ? [node.left, node.right].flatMap(leaves)
        : [node];
const dotted = (path) => ["d", ...path].join(".");

function mongoFilter({ op, path, operand, alternatives }) {
  if (op === "or") return { $or: alternatives.map((all) => ({ $and: all.map(mongoFilter) })) };
  return { [dotted(path)]: { [{ ge: "$gte", le: "$lte", re: "$regex" }[op] ?? `$${op}`]: operand } };
}

function valueAt(data, path) {
  const child = (value, step) =>
    typeof value === "object" && value !== null && (typeof step === "number" || !Array.isArray(value))
      ? value[step]
      : undefined;
  return path.reduce(child, data);
}

function arithmetic(node, read) {
  if (node.constant) return node.constant;
  if (node.negated) return -arithmetic(node.negated, read);
  if (!node.operator) return read(node);
  const [left, right] = [arithmetic(node.left, read), arithmetic(node.right, read)];
  return { "+": left + right, "-": left - right, "*": left * right, "/": left / right }[node.operator];
}

function worth(value, data) {
  if (!value) return 1;
  if (value.path) return valueAt(data, value.path);
  return arithmetic(value, ({ path }) => {
    const found = valueAt(data, path);
    return typeof found === "object" && found !== null ? NaN : Number(found);
  });
}

/** Exact: every double here is a whole multiple of 2^-200. */
function total(numbers) {
  if (!numbers.every(Number.isFinite)) return numbers.reduce((a, b) => a + b, 0);
  return Number(numbers.reduce((sum, number) => sum + BigInt(number * 2 ** 200), 0n)) / 2 ** 200;
}

function reduce({ reducer, rank }, values) {
  if (reducer === "count") return values.length;
  const known = values.filter((value) => value !== undefined && !Number.isNaN(value));
  if (reducer === "distinct")
    return new Set(known.map((value) => (typeof value === "number" ? value : stringifyJson(value)))).size;
  const numbers = known.filter((value) => typeof value === "number" || typeof value === "bigint").map(Number);
  if (reducer === "sum") return total(numbers);
  if (numbers.length === 0) return NaN;
  if (reducer === "avg") return total(numbers) / numbers.length;
  if (reducer === "stddev") {
    const squares = numbers.flatMap((a) => numbers.map((b) => (a - b) ** 2));
    return Math.sqrt(squares.reduce((a, b) => a + b) / 2) / numbers.length;
  }
  numbers.sort((a, b) => a - b || 0);
  const position = ((numbers.length - 1) * ({ min: 0, max: 100, median: 50 }[reducer] ?? rank)) / 100;
  const [below, above] = [numbers[Math.floor(position)], numbers[Math.ceil(position)]];
  return below === above ? below : below * (1 - (position % 1)) + above * (position % 1);
}

export class Interpreter {
  /** `events` are `{time, data}`. */
  static async over(collection, events) {
    await collection.insertMany(events.map(({ data }, _id) => ({ _id, d: data })));
    return Object.assign(new Interpreter(), { collection, events });
  }

  async passing(filters, members = []) {
    const conditions = (list) =>
      list.flatMap((filter) => (filter.op === "or" ? conditions(filter.alternatives.flat()) : [filter]));
    const filtered = conditions(filters).map(({ path }) => dotted(path));
    const required = members.map((path) => dotted(path.filter((step) => typeof step === "string")));
    const present = required.filter((name) => !filtered.includes(name)).map((name) => ({ [name]: { $exists: true } }));
    const ids = await this.collection.distinct("_id", { $and: [{}, ...filters.map(mongoFilter), ...present] });
    return ids.map((id) => this.events[id]);
  }

  /** A function from a bucket and a group's JSON to its value, and the groups that have any event. */
  async metric(metric, start, stop) {
    const selected = new Map();
    for (const leaf of leaves(metric)) {
      const events = await this.passing(
        leaf.filters,
        leaves(leaf.value).map(({ path }) => path),
      );
      const groupOf = (data) => stringifyJson(leaf.by.map((path) => valueAt(data, path) ?? null));
      const rows = events.filter(({ time }) => time >= start && time < stop);
      selected.set(
        leaf,
        rows.map(({ time, data }) => ({ time, group: groupOf(data), value: worth(leaf.value, data) })),
      );
    }
    const [first] = leaves(metric);
    const counts = ({ value }) =>
      reduce({ ...first, reducer: /^(count|distinct)$/.test(first.reducer) ? first.reducer : "max" }, [value]);
    const contributes = (row) => (first.reducer === "distinct" ? counts(row) > 0 : !Number.isNaN(counts(row)));
    const groups = first.by.length
      ? [
          ...new Set(
            selected
              .get(first)
              .filter(contributes)
              .map(({ group }) => group),
          ),
        ]
      : ["[]"];
    const valueIn = (from, to, group) =>
      arithmetic(metric, (leaf) => {
        const rows = selected
          .get(leaf)
          .filter((row) => row.time >= from && row.time < to && (!leaf.by.length || row.group === group));
        return reduce(
          leaf,
          rows.map(({ value }) => value),
        );
      });
    return { groups, valueIn };
  }
}
