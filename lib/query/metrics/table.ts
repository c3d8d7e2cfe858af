import { QueryError } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { Allowance } from "../memory.js";
import { lowerBound } from "../time/ranges.js";
import type { Reducer } from "./reducers.js";

/** The part of a reduction's result that comes from one stretch of time. */
export interface Part {
  /** The groups. Without `by` there is one, and its key is empty. */
  keys: string[];
  /** For each bucket and group that has any value: the bucket's start, the key's index and the reducer's state. */
  cells: ArrayLike<number>;
}

const GROUP_BYTES = 150;

export function checkGroupCount(count: number): void {
  if (count <= LIMITS.rankedGroups) return;
  throw new QueryError(
    "too_many_groups",
    "too many groups",
    `there are more than ${LIMITS.rankedGroups}; add a filter or group by another field`,
  );
}

/** One reduction's states by group and bucket. Only cells with events take room. */
export class Table {
  /** For each key, a bucket's number and a state, over and over. */
  readonly groups = new Map<string, number[]>();

  constructor(
    private readonly reducer: Reducer,
    private readonly edges: Float64Array,
    private readonly memory: Allowance,
  ) {}

  add({ keys, cells }: Part): void {
    const rows = keys.map((key) => this.rowFor(key));
    const stride = this.reducer.width + 2;
    // With `step=all`, a cached cell bears the start of whichever range it was first made for.
    const isSingle = this.edges.length === 2;
    for (let at = 0, bucket = 0; at < cells.length; at += stride) {
      if (!isSingle && this.edges[bucket] !== cells[at]) bucket = lowerBound(this.edges, cells[at], bucket);
      const row = rows[cells[at + 1]];
      row.push(bucket);
      for (let offset = 2; offset < stride; offset++) row.push(cells[at + offset]);
    }
  }

  /** A group's value in every bucket. */
  values(key: string): Float64Array {
    const { width, empty, merge, value } = this.reducer;
    const row = this.groups.get(key) ?? [];
    const states = new Map<number, number[]>();
    for (let at = 0; at < row.length; at += width + 1) {
      const state = row.slice(at + 1, at + 1 + width);
      const earlier = states.get(row[at]);
      states.set(row[at], earlier && merge ? merge(earlier, state) : state);
    }
    const values = new Float64Array(this.edges.length - 1).fill(empty);
    for (const [bucket, state] of states) values[bucket] = value(state);
    return values;
  }

  private rowFor(key: string): number[] {
    let row = this.groups.get(key);
    if (!row) {
      row = [];
      checkGroupCount(this.groups.set(key, row).size);
      this.memory.take(GROUP_BYTES + key.length * 2);
    }
    return row;
  }
}
