// What is different about some events: each field's values among them, set against a baseline.
import { type Block, type Field, offsetsOf, type Slice, sliceOf } from "../columns/block.js";
import { hasOnly, OBJECT, take, uniformColumn } from "../columns/column.js";
import { readSlices } from "../columns/reader.js";
import { indexOf } from "../columns/rows.js";
import { filtersOf } from "../events/matching.js";
import { eventsPassing, needsOfFilters } from "../filters/mask.js";
import { eventsText } from "../language/print.js";
import { EACH, type EventExpression, filteredPaths, type Path, pathText, withoutIndices } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import type { Range } from "../time/ranges.js";
import { BASELINE, type Events, SELECTED, Tally, type ValueCount } from "./tally.js";

const MAX_FIELDS = 100;
/** Fields that differ from block to block could be any number. */
const MAX_TALLIES = 4000;

export interface Side extends Range {
  expression: EventExpression;
}

export interface Comparison {
  selected: number;
  baseline: number;
  fields: { field: string; score: number; values: ValueCount[] }[];
}

/** One field, in the shape of the data. */
class Node {
  readonly members = new Map<string | typeof EACH, Node>();
  /** Once some block has left members out: those that none has. */
  known?: Set<string>;
  /** Whether some values here were too large for the columns. */
  hasOmissions = false;

  constructor(readonly tally: Tally) {}

  *walk(path: Path): Generator<[Path, Node]> {
    yield [path, this];
    if (this.hasOmissions) return;
    for (const [name, member] of this.members)
      if (name === EACH || (this.known?.has(name) ?? true)) yield* member.walk([...path, name]);
  }
}

/** Without an expression of its own, the baseline is the type's events in its range that are not selected. */
export async function compare(query: Query, selection: Side, baseline: Range & Partial<Side>): Promise<Comparison> {
  query.describe("compare", () => eventsText(selection.expression));
  const filters = [selection.expression, baseline.expression].flatMap((given) => (given ? filtersOf(given) : []));
  await query.patterns.check(filters);
  const root = new Node(new Tally(query.memory));
  const nodes = [root];
  let numbered = 0;

  /** `index` holds the field's rows that count. */
  async function visit(node: Node, field: Field, index: Int32Array, events: Events, side?: number): Promise<void> {
    const column = hasOnly(field.column, OBJECT) ? uniformColumn(OBJECT, index.length) : take(field.column, index);
    if (side === undefined) node.tally.survey(column, events);
    else node.tally.count(column, events, side);
    await query.pause();
    node.hasOmissions ||= field.omitted.length > 0;
    if (field.partial) node.known = new Set([...field.members.keys()].filter((name) => node.known?.has(name) ?? true));
    for (const [name, member] of [...field.members, [EACH, field.elements] as const]) {
      if (!member || !(node.members.has(name) || nodes.length < MAX_TALLIES)) continue;
      if (!node.members.has(name)) node.members.set(name, nodes[nodes.push(new Node(new Tally(query.memory))) - 1]);
      const rows =
        name === EACH
          ? elementsAt(field, index, events ?? Float64Array.from(index, (_, at) => numbered + at + 1))
          : ([index, events] as const);
      await visit(node.members.get(name) as Node, member, rows[0], rows[1], side);
    }
  }

  async function pass(chosen: AsyncIterable<[Block, Int32Array]>, side?: number): Promise<number> {
    const before = numbered;
    for await (const [{ data }, index] of chosen) {
      await visit(root, data, index, undefined, side);
      numbered += index.length;
    }
    return numbered - before;
  }

  await pass(rowsOf(query, selection));
  for (const { tally } of nodes) tally.endSurvey();
  const { expression } = baseline;
  const against = expression
    ? rowsOf(query, { ...baseline, expression })
    : rowsOf(query, { ...selection, ...rangeOf(baseline) }, selection);
  const totals = { selected: await pass(rowsOf(query, selection), SELECTED), baseline: await pass(against, BASELINE) };

  const own = filteredPaths(filters)
    .map(withoutIndices)
    .filter(({ length }) => length);
  const fields = [...root.walk([])].flatMap(([path, { tally, hasOmissions }]) => {
    const names = withoutIndices(path);
    if (typeof path[0] !== "string" || own.some((filtered) => filtered.every((name, at) => names[at] === name)))
      return [];
    const report = tally.report(totals, !hasOmissions && !path.includes(EACH));
    return report ? [{ field: pathText(path), ...report }] : [];
  });
  return {
    ...totals,
    fields: fields.sort((a, b) => b.score - a.score || (a.field < b.field ? -1 : 1)).slice(0, MAX_FIELDS),
  };
}

const rangeOf = ({ start, stop }: Range): Range => ({ start, stop });

/** The events that pass or, given `except`, all but those that pass within that range. */
async function* rowsOf(
  query: Query,
  { expression, start, stop }: Side,
  except?: Range,
): AsyncGenerator<[Block, Int32Array]> {
  const source = await Source.open(query, expression.type);
  const range = { start: Math.max(start, source.horizon), stop };
  if (range.start >= range.stop) return;
  const filters = filtersOf(expression);
  const masks = new WeakMap<Block, Uint8Array>();
  for await (const { block, from, to } of readSlices(source, [range], {
    needs: needsOfFilters(filters),
    everything: true,
  })) {
    const mask = masks.get(block) ?? (await eventsPassing(query, block, filters));
    masks.set(block, mask);
    const index = except ? others(mask, from, to, sliceOf(block, except)) : indexOf(mask, from, to);
    if (index.length) yield [block, index];
  }
}

function others(mask: Uint8Array, from: number, to: number, selected: Slice): Int32Array {
  const rest = new Uint8Array(to).fill(1, from);
  for (let row = Math.max(from, selected.from); row < Math.min(to, selected.to); row++) rest[row] ^= mask[row];
  return indexOf(rest, from, to);
}

function elementsAt(field: Field, index: Int32Array, events: Float64Array): [Int32Array, Float64Array] {
  const offsets = offsetsOf(field);
  const length = index.reduce((sum, row) => sum + offsets[row + 1] - offsets[row], 0);
  const [rows, owners] = [new Int32Array(length), new Float64Array(length)];
  for (let at = 0, next = 0; at < index.length; at++) {
    for (let element = offsets[index[at]]; element < offsets[index[at] + 1]; element++) {
      rows[next] = element;
      owners[next++] = events[at];
    }
  }
  return [rows, owners];
}
