// The greatest or least events by a field. Numbers come first, then text, and then the events that have neither.
import { type Block, timeAt } from "../columns/block.js";
import { type Column, NUMBER, numberAt } from "../columns/column.js";
import { readSlices } from "../columns/reader.js";
import type { Rows } from "../columns/rows.js";
import type { Need } from "../columns/selection.js";
import { compare } from "../filters/compare.js";
import { eventsPassing, needsOfFilters, rowsPassing } from "../filters/mask.js";
import { narrowingFor } from "../filters/pushdown.js";
import { eventsText } from "../language/print.js";
import type { Filter, Path } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { inLots, instantAt, lowerBound, union } from "../time/ranges.js";
import { filtersOf, matching } from "./matching.js";
import { type Listed, listed, newestFirst, type PageRequest, unexpired } from "./page.js";

export interface Order {
  path: Path;
  /** -1 puts the greatest first. */
  sign: 1 | -1;
}

type SortKey = number | bigint | string | undefined;

interface Keyed {
  key: SortKey;
  time: number;
}

const tierOf = (key: SortKey) => (key === undefined ? 2 : +(typeof key === "string"));

function compareKeys(a: SortKey, b: SortKey, sign: number): number {
  return tierOf(a) - tierOf(b) || (b === undefined ? 0 : sign * compare(a, b));
}

/** Keeps the first few of all that it is given. */
class Best<Item> {
  items: Item[] = [];
  /** Nothing that comes after this one can be among them. */
  last?: Item;

  constructor(
    private readonly count: number,
    private readonly order: (a: Item, b: Item) => number,
  ) {}

  add(item: Item): void {
    if (!(this.last && this.order(item, this.last) > 0) && this.items.push(item) >= 2 * this.count) this.settle();
  }

  settle(): Item[] {
    this.items = this.items.sort(this.order).slice(0, this.count);
    this.last = this.items[this.count - 1];
    return this.items;
  }
}

/** The sort keys of a block's events. Where the path runs through an array, the element that comes first counts. */
class Keys {
  private readonly column: Column;
  private readonly numbers: Float64Array;

  private constructor(
    private readonly rows: Rows,
    private readonly order: Order,
  ) {
    this.column = rows.column(order.path);
    this.numbers = rows.values({ kind: "member", path: order.path });
  }

  static async of(query: Query, block: Block, filters: Filter[], order: Order): Promise<Keys> {
    return new Keys((await rowsPassing(query, block, filters, [order.path])).throughArrays([order.path]), order);
  }

  at(event: number): SortKey {
    const { column } = this;
    let first: SortKey;
    for (let row = this.rowOf(event), end = this.rowOf(event + 1); row < end; row++) {
      const key = column.codes[row] === NUMBER ? numberAt(column, row) : column.dictionary[column.codes[row]];
      if (key === null || typeof key === "boolean" || Number.isNaN(key)) continue;
      if (compareKeys(key, first, this.order.sign) < 0) first = key;
    }
    return first;
  }

  /** The first event from this one on whose key may come before the bound, or with it. */
  next(event: number, bound: SortKey): number {
    if (typeof bound !== "number") return event;
    const { numbers, rows, order } = this;
    let row = this.rowOf(event);
    while (row < numbers.length && !((numbers[row] - bound) * order.sign <= 0)) row++;
    return row === numbers.length ? Infinity : rows.events ? rows.events[row] : row;
  }

  private rowOf(event: number): number {
    return this.rows.events ? lowerBound(this.rows.events, event) : event;
  }
}

/** Among equal keys the newest come first. */
export async function selectSorted(
  query: Query,
  request: PageRequest,
  order: Order,
): Promise<{ events: Listed[]; more: boolean }> {
  const { expression, limit } = request;
  query.describe("events", () => eventsText(expression));
  const filters = filtersOf(expression);
  const [source] = await Promise.all([Source.open(query, expression.type), query.patterns.check(filters)]);
  const range = { start: Math.max(request.start, source.horizon), stop: request.stop };
  if (range.start >= range.stop) return { events: [], more: false };
  const needs: Need[] = [[order.path, "scalars"]];
  const byKey = (a: Keyed, b: Keyed) => compareKeys(a.key, b.key, order.sign);

  const times = new Best<Keyed>(limit + 1, (a, b) => byKey(a, b) || b.time - a.time);
  const known = new WeakMap<Block, [Uint8Array, Keys]>();
  for await (const { block, from, to } of readSlices(source, [range], {
    needs: [...needs, ...needsOfFilters(filters)],
  })) {
    const [mask, keys] = known.get(block) ?? [
      await eventsPassing(query, block, filters),
      await Keys.of(query, block, filters, order),
    ];
    known.set(block, [mask, keys]);
    for (let row = keys.next(from, times.last?.key); row < to; row = keys.next(row + 1, times.last?.key))
      if (mask[row]) times.add({ key: keys.at(row), time: timeAt(block, row) });
    await query.pause();
  }

  const events = new Best<Keyed & Listed>(limit + 1, (a, b) => byKey(a, b) || newestFirst(a, b));
  const narrowing = await narrowingFor(source.events, filters);
  for (const lot of inLots(union(times.settle().map(({ time }) => instantAt(time))))) {
    for await (const matches of matching(source, filters, narrowing.among(lot).filter, {}, needs)) {
      if (matches.length === 0) continue;
      const keys = await Keys.of(query, matches[0].block, filters, order);
      for (const match of matches) events.add({ ...listed(match), key: keys.at(match.row) });
    }
  }
  const found = await unexpired(source, events.settle());
  return { events: found.slice(0, limit), more: found.length > limit };
}
