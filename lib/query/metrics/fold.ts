import { grown, unpack } from "../columns/column.js";
import { QueryError } from "../errors.js";
import type { Reduction } from "../language/syntax.js";
import type { Allowance } from "../memory.js";
import { lowerBound, type Range } from "../time/ranges.js";
import { type Groups, RUN } from "./groups.js";
import { Counters } from "./increase.js";
import { REDUCERS } from "./reducers.js";
import type { Samples } from "./samples.js";
import { decodePartial, encodePartial } from "./stored-results.js";
import type { Accumulator, Table } from "./table.js";

/** A result is worth saving if it has few cells, or far fewer than rows. */
const FEW_CELLS = 2000;
const ROWS_PER_CELL = 50;

/** A span whose result is either cached or to be saved. */
export interface ResultSpan extends Range {
  cached?: Uint8Array;
  save?(result: Uint8Array): void;
}

/** A reduction, and where its cells go. */
export interface Target {
  reduction: Reduction;
  table: Table;
  groups: Groups;
  maxGroups: number;
  /** Buckets that follow one another, and the first one's number in the table. */
  edges: Float64Array;
  firstBucket: number;
  /** For `increase`. */
  reach: number;
}

/** Reduces rows, which must come in time order, into a table. Only the cells of one bucket are open at a time. */
export class Fold {
  private span = 0;
  private bucket = -1;
  /** The first cell of the current span, and the rows that have gone into it. */
  private begun?: { cell: number; rows: number };
  private isSaving = true;
  private readonly accumulator: Accumulator;
  private readonly counters?: Counters;
  private readonly cells = new Int32Array(RUN);
  private readonly values = new Float64Array(RUN);
  /** For `count`: each group's last owner, counted over all blocks. */
  private counted = new Float64Array(64);
  private readonly firstOwners = new WeakMap<Samples, number>();
  private owners = 1;

  constructor(
    private readonly target: Target,
    private readonly spans: readonly ResultSpan[],
    memory: Allowance,
  ) {
    const { reduction, groups } = target;
    this.accumulator = REDUCERS[reduction.reducer].start(reduction, memory);
    if (reduction.reducer === "increase") this.counters = new Counters(reduction, groups.fields, memory);
  }

  add(samples: Samples, from: number, to: number): void {
    for (let row = from; row < to; ) {
      const end = Math.min(to, samples.rowAt(this.moveTo(samples.timeAt(row))));
      for (; row < end; row = Math.min(end, row + RUN)) this.addRun(samples, row, Math.min(end, row + RUN));
    }
  }

  finish(): void {
    this.moveTo(Infinity);
  }

  private addRun(samples: Samples, from: number, to: number): void {
    const { cells, values, bucket } = this;
    const { reduction, table, groups, edges, reach, firstBucket } = this.target;
    let length = to - from;
    if (samples.values) unpack(samples.values, from, to, values);
    this.counters?.rise(samples, from, to, values, edges[Math.max(bucket, 0)] - reach);
    if (bucket < 0) return;
    const isOneCell = groups.fields.length === 0;
    const isMirror = groups.rest === undefined && table.mirrors(groups.size);
    groups.encode(samples.keys, from, isOneCell ? from + 1 : to, cells);
    this.checkGroups();
    if (reduction.reducer === "count" && samples.rows.owners) this.leaveOutRepeats(samples, from, length);
    if (this.begun) this.begun.rows += length;
    if (groups.rest === -1 && !samples.identities) length = keepGrouped(cells, values, length);
    if (isMirror) table.assignInOrder(cells, length, groups.size, firstBucket + bucket);
    else table.assign(cells, isOneCell ? 1 : length, groups.size + 1, firstBucket + bucket);
    if (isOneCell) cells.fill(cells[0], 1, length);
    this.accumulator.add(table.states, { cells, isOneCell, from, length, values, keys: samples.identities });
  }

  private checkGroups(): void {
    const { groups, maxGroups } = this.target;
    if (groups.size > maxGroups) throw tooManyGroups(`there are more than ${maxGroups}; add top=N or a filter`);
  }

  /** An event counts once in a group, though a plain path leads from several of its elements to that group. */
  private leaveOutRepeats(samples: Samples, from: number, length: number): void {
    const owners = samples.rows.owners as Int32Array;
    const first = this.firstOwners.get(samples) ?? this.owners;
    this.firstOwners.set(samples, first);
    this.owners = Math.max(this.owners, first + owners[owners.length - 1] + 1);
    this.counted = grown(this.counted, this.target.groups.size + 1);
    const { cells, counted } = this;
    for (let row = 0; row < length; row++) {
      const group = cells[row];
      const owner = first + owners[from + row];
      if (group < 0) continue;
      if (counted[group] === owner) cells[row] = -1;
      counted[group] = owner;
    }
  }

  /** Ends all that lies before the time, and returns the next time at which something ends or begins. */
  private moveTo(time: number): number {
    const { spans } = this;
    const { edges } = this.target;
    const isPast = () => this.span < spans.length && time >= spans[this.span].stop;
    for (; isPast(); this.span++) {
      const { cached, save } = spans[this.span];
      if (cached || this.isSaving) this.closeCells();
      if (cached) this.addCached(cached);
      else if (this.isSaving) this.offer(save);
      this.begun = undefined;
    }
    const span: ResultSpan | undefined = spans[this.span];
    if (span && time >= span.start && !this.begun) {
      if (this.isSaving) this.closeCells();
      this.begun = { cell: this.target.table.count, rows: 0 };
    }
    if (time >= edges[this.bucket + 1]) {
      this.closeCells();
      this.bucket = lowerBound(edges, time + 1, this.bucket + 1) - 1;
    }
    return Math.min(edges[this.bucket + 1], span ? (this.begun ? span.stop : span.start) : Infinity);
  }

  private closeCells(): void {
    const { table } = this.target;
    this.accumulator.close?.(table.states, table.opened, table.count);
    table.opened = table.count;
  }

  private offer(save: ResultSpan["save"]): void {
    const { table, groups, edges, firstBucket } = this.target;
    const { cell: first, rows } = this.begun ?? { cell: table.count, rows: 0 };
    const { width } = table.kind;
    // Cutting at the edges of spans multiplies the cells, so it ends as well.
    this.isSaving = table.count - first <= Math.max(FEW_CELLS, rows / ROWS_PER_CELL);
    if (!this.isSaving || !save) return;
    const places = new Map<number, number>();
    const cells = new Float64Array((table.count - first) * (width + 2));
    for (let cell = first, at = 0; cell < table.count; cell++) {
      const group = table.groupOf[cell];
      if (!places.has(group)) places.set(group, places.size);
      cells[at++] = edges[table.bucketOf[cell] - firstBucket];
      cells[at++] = places.get(group) as number;
      for (let offset = 0; offset < width; offset++) cells[at++] = table.states[cell * width + offset];
    }
    save(
      encodePartial({
        groups: [...places.keys()].map((id) => (id === groups.rest ? null : groups.valuesOf(id))),
        cells,
      }),
    );
  }

  private addCached(stored: Uint8Array): void {
    const { table, groups, edges, firstBucket } = this.target;
    const { width } = table.kind;
    const { cells, groups: listed } = decodePartial(stored);
    const ids = listed.map((values) => (values ? groups.idOf(values) : (groups.rest as number)));
    this.checkGroups();
    for (let at = 0; at < cells.length; at += width + 2) {
      // With `step=all`, a cached cell bears the start of whichever range it was first made for.
      const bucket = edges.length === 2 ? 0 : lowerBound(edges, cells[at]);
      this.cells[0] = ids[cells[at + 1]];
      table.assign(this.cells, 1, groups.size + 1, firstBucket + bucket);
      for (let offset = 0; offset < width; offset++)
        table.states[this.cells[0] * width + offset] = cells[at + 2 + offset];
      table.opened = table.count;
    }
  }
}

/** Moves the rows that have a group to the front, and returns how many they are. */
function keepGrouped(groups: Int32Array, values: Float64Array, length: number): number {
  let kept = 0;
  for (let row = 0; row < length; row++) {
    if (groups[row] < 0) continue;
    groups[kept] = groups[row];
    values[kept++] = values[row];
  }
  return kept;
}

export const tooManyGroups = (message: string) => new QueryError("too_many_groups", "too many groups", message);
