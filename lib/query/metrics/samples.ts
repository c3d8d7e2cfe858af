// What a reduction takes from a block: the rows that count, with their values and keys.
import { type Block, rowAt, timeAt } from "../columns/block.js";
import {
  type Column,
  has,
  hasOnly,
  MISSING,
  NUMBER,
  type Numbers,
  noNumbers,
  picked,
  unpack,
} from "../columns/column.js";
import { indexOf, type Mask, type Rows } from "../columns/rows.js";
import type { Need } from "../columns/selection.js";
import { needsOfFilters, rowsPassing } from "../filters/mask.js";
import { keyText } from "../language/print.js";
import { type Filter, type Key, pathsIn, type Reduction, type Value, withPresence } from "../language/syntax.js";
import type { Query } from "../query.js";
import { lowerBound } from "../time/ranges.js";
import { inPartition, type Keyed, keyed, numbered, type Partition } from "./keys.js";

/** A reduction's filters, with those that its value implies. */
export const filtersOf = ({ value, filters }: Reduction): Filter[] => withPresence(filters, pathsIn(value));

export function needsOf(reduction: Reduction): Need[] {
  const { reducer, value, by, series = [] } = reduction;
  const needs = (tree: Key | Value, isKey: boolean) =>
    pathsIn(tree).map((path): Need => [path, isKey && tree.kind === "member" ? "whole" : "scalars"]);
  const keys = [...by, ...series].flatMap((key) => needs(key, true));
  return [...needs(value, reducer === "distinct"), ...keys, ...needsOfFilters(filtersOf(reduction))];
}

export class Samples {
  readonly rows: Rows;
  readonly values?: Numbers;
  /** What `distinct` tells apart. */
  readonly identities?: Keyed;
  /** In the order of the groups' fields. */
  readonly keys: Keyed[];
  /** For `increase`. */
  readonly series: Keyed[];

  private constructor(
    private readonly block: Block,
    passing: Rows,
    { reducer, value, series = [] }: Reduction,
    keys: Key[],
  ) {
    if (reducer === "count") this.rows = passing;
    else if (reducer === "distinct" && value.kind === "member") {
      this.rows = passing.keep(present(passing.column(value.path)));
      this.identities = keyed(this.rows, value);
    } else {
      [this.rows, this.values] = withNumbers(passing, value);
      const { length } = this.rows;
      if (reducer === "distinct") this.identities = numbered(unpack(this.values, 0, length, new Float64Array(length)));
    }
    this.keys = keys.map((key) => keyed(this.rows, key));
    this.series = [...this.keys, ...series.map((key) => keyed(this.rows, key))];
  }

  static async of(
    query: Query,
    block: Block,
    reduction: Reduction,
    fields: readonly string[],
    partition?: Partition,
  ): Promise<Samples> {
    const { reducer, value, by, series = [] } = reduction;
    const keys = fields.map((field) => by.find((key) => keyText(key) === field) as Key);
    const keyPaths = [...keys, ...series].flatMap(pathsIn);
    const passing = await rowsPassing(query, block, filtersOf(reduction), [...pathsIn(value), ...keyPaths]);
    const rows = passing.throughArrays(reducer === "count" ? keyPaths : [...pathsIn(value), ...keyPaths]);
    const share = partition && inPartition(rows, keys, partition);
    return new Samples(block, rows.keep(share), reduction, keys);
  }

  /** The first row of an event, or of any after it. */
  rowOf(event: number): number {
    return this.rows.events ? lowerBound(this.rows.events, event) : event;
  }

  rowAt(time: number): number {
    return this.rowOf(rowAt(this.block, time));
  }

  timeAt(row: number): number {
    return timeAt(this.block, this.rows.events ? this.rows.events[row] : row);
  }
}

const present = (column: Column): Mask =>
  has(column, MISSING) ? Uint8Array.from(column.codes, (code) => +(code !== MISSING)) : undefined;

/** The rows whose value is a number, and those numbers. Plain ones stay packed, and are unpacked a run at a time. */
function withNumbers(rows: Rows, value: Value): [Rows, Numbers] {
  if (value.kind === "constant") return [rows, { ...noNumbers(rows.length), base: value.value }];
  const column = value.kind === "member" ? rows.column(value.path) : undefined;
  const { units, base, scale } =
    column && hasOnly(column, NUMBER) ? column : { units: rows.values(value), base: 0, scale: 1 };
  if (!(units instanceof Float64Array && units.includes(NaN))) return [rows, { units, base, scale }];
  const mask = new Uint8Array(units.length);
  for (let row = 0; row < mask.length; row++) mask[row] = +!Number.isNaN(units[row]);
  const index = indexOf(mask, 0, mask.length);
  return [rows.at(index), { units: picked(units, index), base, scale }];
}
