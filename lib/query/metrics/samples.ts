// What a reduction takes from a block: the rows that count, with their values and keys.
import { type Block, rowAt, timeAt } from "../columns/block.js";
import { has, hasOnly, MISSING, NUMBER, type Numbers, noNumbers } from "../columns/column.js";
import type { Mask, Rows } from "../columns/rows.js";
import type { Need } from "../columns/selection.js";
import { needsOfFilters, rowsPassing } from "../filters/mask.js";
import { keyText } from "../language/print.js";
import { type Filter, type Key, pathsIn, type Reduction, withPresence } from "../language/syntax.js";
import type { Query } from "../query.js";
import { lowerBound } from "../time/ranges.js";
import { inPartition, type Keyed, keyed, numbered, type Partition } from "./keys.js";

/** A reduction's filters, with those that its value implies. */
export const filtersOf = ({ value, filters }: Reduction): Filter[] => withPresence(filters, pathsIn(value));

export function needsOf(reduction: Reduction): Need[] {
  const { reducer, value, by, series = [] } = reduction;
  const needs = (tree: Key | Reduction["value"], isKey: boolean) =>
    pathsIn(tree).map((path): Need => [path, isKey && tree.kind === "member" ? "whole" : "scalars"]);
  const keys = [...by, ...series].flatMap((key) => needs(key, true));
  return [...needs(value, reducer === "distinct"), ...keys, ...needsOfFilters(filtersOf(reduction))];
}

export class Samples {
  readonly values?: Numbers;
  /** What `distinct` tells apart. */
  readonly identities?: Keyed;
  /** In the order of the groups' fields. */
  readonly keys: Keyed[];
  /** For `increase`. */
  readonly series: Keyed[];
  private constructor(
    private readonly block: Block,
    readonly rows: Rows,
    { reducer, value, series = [] }: Reduction,
    keys: Key[],
  ) {
    if (reducer === "distinct")
      this.identities = value.kind === "member" ? keyed(rows, value) : numbered(rows.values(value));
    else if (reducer !== "count") this.values = numbersOf(rows, value);
    this.keys = keys.map((key) => keyed(rows, key));
    this.series = [...this.keys, ...series.map((key) => keyed(rows, key))];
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
    let rows = passing.throughArrays(reducer === "count" ? keyPaths : [...pathsIn(value), ...keyPaths]);
    if (partition)
      rows = rows.keep(
        inPartition(
          keys.map((key) => keyed(rows, key)),
          partition,
        ),
      );
    return new Samples(block, rows.keep(withValue(rows, reduction)), reduction, keys);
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

/** Plain numbers stay packed, and are unpacked a run at a time. */
function numbersOf(rows: Rows, value: Reduction["value"]): Numbers {
  if (value.kind === "constant") return { ...noNumbers(rows.length), base: value.value };
  const column = value.kind === "member" ? rows.column(value.path) : undefined;
  const { units, base, scale } =
    column && hasOnly(column, NUMBER) ? column : { units: rows.values(value), base: 0, scale: 1 };
  return { units, base, scale };
}

function withValue(rows: Rows, { reducer, value }: Reduction): Mask {
  if (reducer === "count" || value.kind === "constant") return undefined;
  const column = value.kind === "member" ? rows.column(value.path) : undefined;
  if (column && reducer === "distinct")
    return has(column, MISSING) ? Uint8Array.from(column.codes, (code) => +(code !== MISSING)) : undefined;
  // Only doubles can be NaN.
  if (column && hasOnly(column, NUMBER) && !(column.units instanceof Float64Array)) return undefined;
  const values = rows.values(value);
  const mask = new Uint8Array(values.length);
  for (let row = 0; row < mask.length; row++) mask[row] = +!Number.isNaN(values[row]);
  return mask;
}
