// One reduction's states by group and bucket, in flat arrays. Only a cell that has rows takes room.
import { grown } from "../columns/column.js";
import type { Allowance } from "../memory.js";
import type { Keyed } from "./keys.js";

/** Some rows in time order, with the cell and the value of each. */
export interface Run {
  cells: Int32Array;
  isOneCell: boolean;
  length: number;
  values: Float64Array;
  /** For `distinct`: its values, and the first row among them. */
  keys?: Keyed;
  from: number;
}

export interface Accumulator {
  add(states: Float64Array, run: Run): void;
  /** The cells from `first` to `end` get no more rows. */
  close?(states: Float64Array, first: number, end: number): void;
}

/** Cached results hold states, so a change to one needs a new version in the cache keys (stored-results.ts). */
export interface States {
  /** The value of a bucket without events. NaN is no value. */
  empty: number;
  /** How many numbers a state has, and what each is at first. */
  width: number;
  initial: number;
  /** Joins the state of a later part of a bucket into that of an earlier. Without it, a bucket must be seen at once. */
  merge?(states: Float64Array, earlier: number, later: number): void;
  value(states: Float64Array, at: number): number;
}

/** Places in a table. Those of one group stand together, with their buckets in order. */
export interface Points {
  groups: Int32Array;
  buckets: Int32Array;
}

export class Table {
  /** Cell 0 takes the rows that are left out. The others are in time order. */
  count = 1;
  states: Float64Array;
  groupOf = new Int32Array(64);
  bucketOf = new Int32Array(64);
  /** The buckets that start before the retention horizon, and so have no value. */
  readonly expired: Uint8Array;
  /** The cells from this one on are open. */
  opened = 1;
  /** By group: its latest cell and, once the table is finished, its first. */
  private cellOf = new Int32Array(64);
  private next = new Int32Array();
  private isInGroupOrder = true;

  constructor(
    readonly kind: States,
    buckets: number,
    private readonly memory: Allowance,
  ) {
    this.states = new Float64Array(64 * kind.width);
    this.expired = new Uint8Array(buckets);
  }

  /** Writes each row's open cell over its group, which is below `groups`. */
  assign(ids: Int32Array, length: number, groups: number, bucket: number): void {
    const most = this.count + Math.min(length, groups);
    this.cellOf = grown(this.cellOf, groups);
    this.groupOf = grown(this.groupOf, most);
    const { cellOf, groupOf, opened } = this;
    let { count } = this;
    for (let row = 0; row < length; row++) {
      const group = ids[row];
      if (group >= 0 && cellOf[group] < opened) {
        groupOf[count] = group;
        cellOf[group] = count++;
      }
      ids[row] = group < 0 ? 0 : cellOf[group];
    }
    this.isInGroupOrder = false;
    this.growTo(count, bucket);
  }

  /** Whether these many groups, and no others, each have the open cell after their own number. */
  mirrors(groups: number): boolean {
    return this.isInGroupOrder && this.opened === 1 && this.count === groups + 1;
  }

  /** As `assign` without its lookups, for a table that mirrored the groups before these rows added theirs. */
  assignInOrder(ids: Int32Array, length: number, groups: number, bucket: number): void {
    this.cellOf = grown(this.cellOf, groups + 1);
    this.groupOf = grown(this.groupOf, groups + 1);
    const { cellOf, groupOf } = this;
    for (let cell = this.count; cell <= groups; cell++) {
      groupOf[cell] = cell - 1;
      cellOf[cell - 1] = cell;
    }
    for (let row = 0; row < length; row++) ids[row]++;
    this.growTo(groups + 1, bucket);
  }

  private growTo(count: number, bucket: number): void {
    const { width, initial } = this.kind;
    const before = this.count;
    if (count === before) return;
    this.count = count;
    this.memory.take((count - before) * (width * 8 + 16));
    this.bucketOf = grown(this.bucketOf, count).fill(bucket, before, count);
    this.states = grown(this.states, count * width);
    // Zeros too: a fresh page that is read before it is written costs two page faults.
    this.states.fill(initial, before * width, count * width);
  }

  /** Joins the cells of each group and bucket, and links those of each group. */
  finish(): void {
    const { states, groupOf, bucketOf, cellOf } = this;
    const { width, merge } = this.kind;
    const next = new Int32Array(this.count);
    this.next = next;
    if (this.isInGroupOrder) return;
    cellOf.fill(0);
    for (let cell = this.count - 1; cell > 0; cell--) {
      const later = cellOf[groupOf[cell]];
      const joins = later !== 0 && bucketOf[later] === bucketOf[cell];
      if (joins) merge?.(states, cell * width, later * width);
      next[cell] = joins ? next[later] : later;
      cellOf[groupOf[cell]] = cell;
    }
  }

  /** Writes the buckets in which a group has a cell, and returns the position after them. */
  listBuckets(group: number, buckets: Int32Array, at: number): number {
    for (let cell = this.firstOf(group); cell !== 0; cell = this.next[cell]) buckets[at++] = this.bucketOf[cell];
    return at;
  }

  /** `ownGroup` turns the group of a point into one of this table, or -1. */
  read({ groups, buckets }: Points, ownGroup?: (group: number) => number): Float64Array {
    const { states, bucketOf, next, expired } = this;
    const { width, empty, value } = this.kind;
    const values = new Float64Array(groups.length);
    for (let point = 0, cell = 0; point < groups.length; point++) {
      const bucket = buckets[point];
      if (point === 0 || groups[point] !== groups[point - 1])
        cell = this.firstOf(ownGroup ? ownGroup(groups[point]) : groups[point]);
      while (cell !== 0 && bucketOf[cell] < bucket) cell = next[cell];
      values[point] = expired[bucket]
        ? NaN
        : cell !== 0 && bucketOf[cell] === bucket
          ? value(states, cell * width)
          : empty;
    }
    return values;
  }

  private firstOf(group: number): number {
    return group >= 0 && group < this.cellOf.length ? this.cellOf[group] : 0;
  }
}
