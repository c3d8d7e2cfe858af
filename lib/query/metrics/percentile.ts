import { grown } from "../columns/column.js";
import type { Allowance } from "../memory.js";
import type { Accumulator, Run } from "./table.js";

/** Holds all the values of the open cells. */
export class Percentile implements Accumulator {
  private values = new Float64Array(64);
  private cells = new Int32Array(64);
  private count = 0;
  private readonly valueBytes: number;

  constructor(
    private readonly rank: number,
    private readonly isGrouped: boolean,
    private readonly memory: Allowance,
  ) {
    this.valueBytes = isGrouped ? 12 : 8;
  }

  add(_states: Float64Array, { cells, values, from, length }: Run): void {
    this.memory.take(length * this.valueBytes);
    this.values = grown(this.values, this.count + length);
    this.values.set(values.subarray(from, from + length), this.count);
    if (this.isGrouped) {
      this.cells = grown(this.cells, this.count + length);
      this.cells.set(cells.subarray(0, length), this.count);
    }
    this.count += length;
  }

  close(states: Float64Array, first: number, end: number): void {
    const { count, rank } = this;
    const [values, ends] = this.isGrouped ? this.byCell(first, end) : [this.values, [0, count]];
    for (let cell = first; cell < end; cell++)
      states[cell] = percentileOf(values, ends[cell - first], ends[cell - first + 1], rank);
    this.memory.giveBack(count * this.valueBytes);
    this.count = 0;
  }

  /** A counting sort. The first of the ends is that of the rows which were left out. */
  private byCell(first: number, end: number): [Float64Array, Int32Array] {
    const { cells, values, count } = this;
    const ends = new Int32Array(end - first + 2);
    for (let at = 0; at < count; at++) ends[(cells[at] && cells[at] - first + 1) + 1]++;
    for (let cell = 1; cell < ends.length; cell++) ends[cell] += ends[cell - 1];
    const sorted = new Float64Array(count);
    for (let at = 0; at < count; at++) sorted[ends[cells[at] && cells[at] - first + 1]++] = values[at];
    return [sorted, ends];
  }
}

function percentileOf(values: Float64Array, from: number, to: number, rank: number): number {
  const position = ((to - from - 1) * rank) / 100;
  const index = from + Math.floor(position);
  const weight = position - Math.floor(position);
  const below = select(values, from, to - 1, index);
  if (weight === 0) return below;
  let above = Infinity;
  for (let later = index + 1; later < to; later++) if (values[later] < above) above = values[later];
  return below === above ? below : below * (1 - weight) + above * weight;
}

/** Quickselect: the value that sorting would put at the index, with none smaller after it. */
function select(values: Float64Array, low: number, high: number, index: number): number {
  while (low < high) {
    const pivot = values[low + Math.floor(Math.random() * (high - low + 1))];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const swapped = values[left];
      values[left++] = values[right];
      values[right--] = swapped;
    }
    if (index <= right) high = right;
    else if (index >= left) low = left;
    else break;
  }
  return values[index];
}
