// The plainest way to answer a query, sharing no code with the engine. MongoDB itself judges the filters that it has,
// on a collection of the same events with nothing packed. In a path, "*" is `[*]`.
import { stringifyJson } from "#lib/json/json.js";

const HOUR = 36e5;

export const pathText = (path) =>
  path
    .map((step, index) =>
      /^[a-z]+$/.test(step) ? `${index ? "." : ""}${step}` : `[${step === "*" ? step : JSON.stringify(step)}]`,
    )
    .join("");

function filterText({ op, path, value, operand, alternatives, filters }) {
  if (op === "or") return `or(${alternatives.map((all) => all.map(filterText).join(".")).join(", ")})`;
  if (op === "not") return `not(${filters.map(filterText).join(".")})`;
  return `${op}(${[value ? expressionText(value) : pathText(path), stringifyJson(operand)].filter(Boolean).join(", ")})`;
}

export const filtersText = (filters) => filters.map((filter) => `.${filterText(filter)}`).join("");

const keyText = ({ path, bin, width }) => (bin ? `bin(${pathText(bin)}${width ? `, ${width}` : ""})` : pathText(path));

export function expressionText(node, type) {
  if (node.path) return pathText(node.path);
  if (node.constant) return String(node.constant);
  if (node.negated) return `-${expressionText(node.negated, type)}`;
  if (node.operator) return `${expressionText(node.left, type)} ${node.operator} ${expressionText(node.right, type)}`;
  if (node.transform)
    return `${node.transform}(${expressionText(node.of, type)}${node.transform === "offset" ? `, ${node.back}ms` : ""})`;
  const source = `${type}${node.value ? `(${expressionText(node.value)})` : ""}${filtersText(node.filters)}`;
  const further = { percentile: [node.rank], increase: node.series.map(pathText) }[node.reducer] ?? [];
  return `${node.reducer}(${[source, ...further].join(", ")})${node.by.length ? `.by(${node.by.map(keyText).join(", ")})` : ""}`;
}

function leaves(node) {
  if (!node || node.constant) return [];
  if (node.negated || node.transform) return leaves(node.negated ?? node.of);
  return node.operator ? [node.left, node.right].flatMap(leaves) : [node];
}

const pathsIn = (value) => leaves(value).map(({ path }) => path);
const conditionsIn = (filters) =>
  filters.flatMap((filter) =>
    /^(or|not)$/.test(filter.op) ? conditionsIn(filter.filters ?? filter.alternatives.flat()) : [filter],
  );
const filteredPaths = (filters) =>
  conditionsIn(filters).flatMap(({ path, value }) => (value ? pathsIn(value) : [path]));
const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const upToLastStar = (path) => path.slice(0, path.lastIndexOf("*") + 1);

/**
 * A row is an event with a choice of one element for some of its arrays. Following a path gives its value or, at the
 * first array for which nothing has been chosen yet, the choices.
 */
function follow({ data, chosen }, path) {
  let value = data;
  let place = "";
  for (const [at, step] of path.entries()) {
    if (step === "*" || (typeof step === "string" && path[at - 1] !== "*")) {
      if (chosen.has(place)) value = chosen.get(place);
      else if (step === "*")
        return { place, choices: Array.isArray(value) ? value : value === undefined || value === null ? [] : [value] };
      else if (Array.isArray(value) && value.some(isObject)) return { place, choices: value };
    }
    if (step === "*") place += "*";
    else {
      place = `${typeof step === "string" && path[at - 2] !== "*" ? place.replace(/\*$/, "") : place}/${step}`;
      value = isObject(value) || (Array.isArray(value) && typeof step === "number") ? value[step] : undefined;
    }
  }
  return { value };
}

function expanded(row, paths) {
  const { place, choices } = paths.map((path) => follow(row, path)).find(({ choices }) => choices) ?? {};
  return choices
    ? choices.flatMap((choice) => expanded({ ...row, chosen: new Map(row.chosen).set(place, choice) }, paths))
    : [row];
}

const valueAt = (row, path) => follow(row, path).value;

function arithmetic(node, read) {
  if (node.constant) return node.constant;
  if (node.negated) return -arithmetic(node.negated, read);
  if (!node.operator) return read(node);
  const [left, right] = [arithmetic(node.left, read), arithmetic(node.right, read)];
  return { "+": left + right, "-": left - right, "*": left * right, "/": left / right }[node.operator];
}

function worth(value, row) {
  if (!value) return 1;
  if (value.path) return valueAt(row, value.path);
  return arithmetic(value, ({ path }) => {
    const found = valueAt(row, path);
    return typeof found === "object" && found !== null ? NaN : Number(found);
  });
}

const asNumber = (value) => (typeof value === "number" || typeof value === "bigint" ? Number(value) : NaN);

const ROUND_EDGES = [-3, -2, -1, ...Array(20).keys()].flatMap((power) =>
  [1, 2, 5].map((digit) => Number(`${digit}e${power}`)),
);

function keyOf({ path, bin, width }, row) {
  if (path) return valueAt(row, path) ?? null;
  const number = asNumber(valueAt(row, bin));
  if (Number.isNaN(number)) return null;
  const edges = [0, ...ROUND_EDGES, ...ROUND_EDGES.map((edge) => -edge)];
  const edge = width ? Math.floor(number / width) * width : Math.max(...edges.filter((tried) => tried <= number));
  return Number.isSafeInteger(Math.floor(edge)) ? edge : BigInt(edge);
}

/** Exact: every double here is a whole multiple of 2^-200. */
function total(numbers) {
  if (!numbers.every(Number.isFinite)) return numbers.reduce((a, b) => a + b, 0);
  return Number(numbers.reduce((sum, number) => sum + BigInt(number * 2 ** 200), 0n)) / 2 ** 200;
}

function reduce({ reducer, rank }, values) {
  if (reducer === "count") return values.length;
  if (reducer === "distinct")
    return new Set(values.map((value) => (typeof value === "number" ? value : stringifyJson(value)))).size;
  const numbers = values.map(Number);
  if (reducer === "sum" || reducer === "increase") return total(numbers);
  if (numbers.length === 0) return NaN;
  if (reducer === "first" || reducer === "last") return numbers.at(reducer === "first" ? 0 : -1);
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

const textsIn = (value) =>
  typeof value === "string"
    ? [value]
    : typeof value === "object" && value !== null
      ? Object.values(value).flatMap(textsIn)
      : [];

/** The values that a filter tries, for paths without positions. */
function triedAt(value, path) {
  if (path.length === 0) return [value];
  return (Array.isArray(value) ? value : [value])
    .filter(isObject)
    .flatMap((object) => triedAt(object[path[0]], path.slice(1)));
}

const COMPARISONS = {
  eq: (a, b) => a === b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
};

export class Interpreter {
  /** `events` are `{time, data}`, in the order in which they were sent. */
  constructor(db, events) {
    this.db = db;
    this.events = events.toSorted((a, b) => a.time - b.time);
  }

  /** A function that tells whether a row passes all the filters. */
  async judge(filters, rows) {
    const tests = await Promise.all(filters.map((filter) => this.judgeOne(filter, rows)));
    return (row) => tests.every((test) => test(row));
  }

  async judgeOne({ op, path, value, operand, alternatives, filters }, rows) {
    if (op === "or" || op === "not") {
      const tests = await Promise.all((alternatives ?? [filters]).map((all) => this.judge(all, rows)));
      return (row) => tests.some((test) => test(row)) === (op === "or");
    }
    if (value) {
      const holds = (inner) => COMPARISONS[op === "ne" ? "eq" : op](worth(value, inner), operand);
      return (row) => expanded(row, pathsIn(value)).some(holds) !== (op === "ne");
    }
    const element = upToLastStar(path);
    const rest = path.slice(element.length);
    if (op === "contains") {
      const texts = (row) => triedAt(valueAt(row, element), rest).flatMap(textsIn);
      return (row) => texts(row).some((text) => text.toLowerCase().includes(operand.toLowerCase()));
    }
    const documents = rows.map((row, _id) => ({ _id, d: valueAt(row, element) }));
    const condition = { [{ ge: "$gte", le: "$lte", re: "$regex" }[op] ?? `$${op}`]: operand };
    const pipeline = [
      { $documents: { $literal: documents } },
      { $match: { [["d", ...rest].join(".")]: condition } },
      { $project: { _id: 1 } },
    ];
    const found = await this.db.aggregate(pipeline, { ignoreUndefined: true, batchSize: 1e6 }).toArray();
    const passing = new Set(found.map(({ _id }) => rows[_id]));
    return (row) => passing.has(row);
  }

  /** The rows that pass, given the members that must be present and any other paths. */
  async passing(filters, members = [], others = []) {
    const filtered = filteredPaths(filters).map(pathText);
    const required = members
      .map((path) => path.filter((step, at) => typeof step === "string" || at < upToLastStar(path).length))
      .filter((path) => !filtered.includes(pathText(path)));
    const all = [...filters, ...required.map((path) => ({ op: "exists", path, operand: true }))];
    const starred = [...members, ...others, ...filteredPaths(all)].map(upToLastStar);
    const rows = this.events.flatMap((event) => expanded({ ...event, event, chosen: new Map() }, starred));
    return rows.filter(await this.judge(all, rows));
  }

  /** Each sample of a reduction, in order. */
  async samples({ reducer, value, filters, by, series }) {
    const seriesPaths = reducer === "increase" ? series : [];
    const keyPaths = [...by.map(({ path, bin }) => path ?? bin), ...seriesPaths];
    const samples = (await this.passing(filters, pathsIn(value), keyPaths)).flatMap((owner) =>
      expanded(owner, reducer === "count" ? keyPaths : [...pathsIn(value), ...keyPaths]).map((row) => ({
        owner,
        time: row.time,
        value: worth(value, row),
        group: stringifyJson(by.map((key) => keyOf(key, row))),
        series: stringifyJson(seriesPaths.map((path) => valueAt(row, path) ?? null)),
      })),
    );
    const counts = ({ value }) =>
      reducer === "distinct" ? value !== undefined && !Number.isNaN(value) : !Number.isNaN(asNumber(value));
    const last = new Map();
    return samples
      .filter((sample) => reducer === "count" || counts(sample))
      .map((sample) => {
        const before = last.get(sample.group + sample.series);
        last.set(sample.group + sample.series, sample);
        return { ...sample, before };
      });
  }

  /** The groups that have any event, as JSON, and a function from a bucket and a test of groups to their value. */
  async metric(metric, start, stop) {
    const selected = new Map();
    for (const leaf of leaves(metric)) selected.set(leaf, await this.samples(leaf));
    const [first] = leaves(metric);
    const back = metric.transform === "offset" ? metric.back : 0;
    const shown = selected.get(first).filter(({ time }) => time >= start - back && time < stop - back);
    const groups = first.by.length ? [...new Set(shown.map(({ group }) => group))] : ["[]"];
    const workOut = (node, from, to, takes) =>
      arithmetic(node, (leaf) => {
        if (leaf.transform === "rate") return workOut(leaf.of, from, to, takes) / ((to - from) / 1000);
        if (leaf.transform === "offset") return workOut(leaf.of, from - leaf.back, to - leaf.back, takes);
        if (leaf.transform) {
          const starts = Array.from({ length: (to - start) / (to - from) }, (_, at) => start + at * (to - from));
          const values = starts.map((edge) => workOut(leaf.of, edge, edge + to - from, takes)).filter(Number.isFinite);
          return values.length ? total(values) : NaN;
        }
        const rows = selected
          .get(leaf)
          .filter(({ time, group }) => time >= from && time < to && (!leaf.by.length || takes(group)));
        if (leaf.reducer === "count") return new Set(rows.map(({ owner }) => owner)).size;
        const rise = ({ value, before }) => {
          if (!before || before.time < from - HOUR - Math.ceil((to - from) * 1.05)) return 0;
          return Number(value) < Number(before.value) ? Number(value) : Number(value) - Number(before.value);
        };
        return reduce(leaf, rows.map(leaf.reducer === "increase" ? rise : ({ value }) => value));
      });
    return { groups, valueIn: (from, to, takes) => workOut(metric, from, to, takes) };
  }
}
