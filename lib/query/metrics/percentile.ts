import type { Allowance } from "../memory.js";
import type { Accumulator, Run } from "./table.js";

/** Holds all the values of the open cells. Until a cell closes, its state is their count. */
export class Percentile implements Accumulator {
  /** With each value's cell, or with one for all. */
  private runs: { values: Float64Array; cells: Int32Array | number }[] = [];
  private bytes = 0;

  constructor(
    private readonly rank: number,
    private readonly memory: Allowance,
  ) {}

  add(states: Float64Array, { cells, isOneCell, values, length }: Run): void {
    this.bytes += length * (isOneCell ? 8 : 12);
    this.memory.take(length * (isOneCell ? 8 : 12));
    this.runs.push({ values: values.slice(0, length), cells: isOneCell ? cells[0] : cells.slice(0, length) });
    if (isOneCell) states[cells[0]] += length;
    else for (let row = 0; row < length; row++) states[cells[row]]++;
  }

  close(states: Float64Array, first: number, end: number): void {
    // A counting sort, by which each cell's start becomes its end.
    const ends = new Int32Array(end - first + 1);
    for (let at = 0; at < end - first; at++) ends[at + 1] = ends[at] + states[first + at];
    const sorted = new Float64Array(ends[end - first]);
    for (const { values, cells } of this.runs) {
      if (typeof cells !== "number") scatter(values, cells, first, ends, sorted);
      else {
        sorted.set(values, ends[0]);
        ends[0] += values.length;
      }
    }
    for (let at = 0; at < end - first; at++)
      states[first + at] = percentileOf(sorted, at && ends[at - 1], ends[at], this.rank);
    this.memory.giveBack(this.bytes);
    this.runs = [];
    this.bytes = 0;
  }
}

function scatter(
  values: Float64Array,
  cells: Int32Array,
  first: number,
  places: Int32Array,
  sorted: Float64Array,
): void {
  for (let row = 0; row < values.length; row++)
    if (cells[row] !== 0) sorted[places[cells[row] - first]++] = values[row];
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

/** Above this many values, a pivot is chosen from a sample. */
const SAMPLED_FROM = 600;

/** Quickselect: the value that sorting would put at the index, with none smaller after it. */
function select(values: Float64Array, low: number, high: number, index: number): number {
  while (low < high) {
    const count = high - low + 1;
    const random = () => low + Math.floor(Math.random() * count);
    let pivot = values[random()];
    if (count > SAMPLED_FROM) {
      const sample = Float64Array.from({ length: Math.ceil(Math.sqrt(count)) }, () => values[random()]).sort();
      // A little towards the middle, so that the index most likely falls in the smaller side.
      const share = (index - low) / count;
      pivot = sample[Math.floor(sample.length * share + Math.sign(0.5 - share) * Math.sqrt(sample.length) * 0.7)];
    }
    const [left, right] = partition(values, low, high, pivot);
    if (index <= right) high = right;
    else if (index >= left) low = left;
    else break;
  }
  return values[index];
}

/** Hoare's. No value up to `right` is above the pivot, and none from `left` is below it. */
function partition(values: Float64Array, left: number, right: number, pivot: number): [left: number, right: number] {
  while (left <= right) {
    while (values[left] < pivot) left++;
    while (values[right] > pivot) right--;
    if (left > right) break;
    const swapped = values[left];
    values[left++] = values[right];
    values[right--] = swapped;
  }
  return [left, right];
}
