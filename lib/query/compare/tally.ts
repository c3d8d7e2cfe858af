// Counts one field's values in a selection and its baseline, and scores how much they differ.
// A first pass over the selection finds the values and the bins that are worth counting, and a second counts exactly.
import type { Json } from "../../json/value.js";
import { ARRAY, type Column, ENTRY, grown, has, hasOnly, MISSING, NUMBER, OBJECT, unpack } from "../columns/column.js";
import type { Allowance } from "../memory.js";
import { Interner } from "../metrics/keys.js";

/** Whenever the first pass has met this many values, it keeps only the commonest. */
const CANDIDATES = { most: 10_000, kept: 500 };
/** Below this many values, the second pass takes in those of the baseline too. */
const FEW_VALUES = 200;
const MANY_NUMBERS = 32;
/** At most 14, for `placeInBins`. */
const BINS = 12;
const SAMPLE = 2000;
const LISTED = 50;
/** How many standard errors a difference must pass. */
const Z = 2.5;

export const [SELECTED, BASELINE] = [0, 1];

export interface ValueCount {
  /** For a bin, its lower edge. */
  value: Json;
  /** For a bin, its upper edge, which it leaves out. Null is none. */
  below?: number | null;
  selected: number;
  baseline: number;
}

/** For the elements of arrays: a number for the event of each, from 1. */
export type Events = Float64Array | undefined;

/** Events by id and side. An event counts once for an id, however many of its elements have it. */
class Counts {
  private counts = new Float64Array(32);
  private lastEvents = new Float64Array(16);

  add(ids: Int32Array, events: Events, bound: number, side: number): void {
    this.counts = grown(this.counts, 2 * bound);
    this.lastEvents = grown(this.lastEvents, bound);
    const { counts, lastEvents } = this;
    for (let row = 0; row < ids.length; row++) {
      const id = ids[row];
      if (id < 0 || (events !== undefined && lastEvents[id] === events[row])) continue;
      if (events !== undefined) lastEvents[id] = events[row];
      counts[2 * id + side]++;
    }
  }

  of(id: number): Pick<ValueCount, "selected" | "baseline"> {
    return { selected: this.counts[2 * id] ?? 0, baseline: this.counts[2 * id + 1] ?? 0 };
  }

  set(id: number, selected: number): void {
    this.counts = grown(this.counts, 2 * id + 2);
    this.counts[2 * id] = selected;
  }
}

export class Tally {
  private values: Interner;
  private counts = new Counts();
  private readonly binCounts = new Counts();
  private readonly absent = [0, 0];
  private readonly seen = [0, 0];
  private sample: number[] = [];
  private sampled = 0;
  private stride = 1;
  private edges = new Float64Array();
  private least = Infinity;
  private readonly moves = { up: 0, down: 0 };

  constructor(private readonly memory: Allowance) {
    this.values = new Interner(memory);
  }

  /** The first pass. */
  survey(column: Column, events: Events): void {
    const ids = this.idsOf(column);
    this.counts.add(ids, events, this.values.values.length, SELECTED);
    if (this.values.values.length > CANDIDATES.most) this.keepCommonest();
    const { codes, units, base, scale } = column;
    for (let row = 0; has(column, NUMBER) && row < codes.length; row++) {
      if (codes[row] !== NUMBER || this.sampled++ % this.stride !== 0) continue;
      if (this.sample.push((units[row] + base) / scale) < 2 * SAMPLE) continue;
      this.sample = this.sample.filter((_, at) => at % 2 === 0);
      this.stride *= 2;
    }
  }

  endSurvey(): void {
    this.keepCommonest();
    this.counts = new Counts();
    this.edges = edgesFor(this.sample.filter(Number.isFinite).sort((a, b) => a - b));
  }

  count(column: Column, events: Events, side: number): void {
    const { values, edges, moves } = this;
    values.capacity = FEW_VALUES;
    const ids = this.idsOf(column);
    this.counts.add(ids, events, values.values.length, side);
    const { codes, dictionary } = column;
    this.seen[side] += codes.length;
    for (const code of [has(column, MISSING) ? MISSING : -1, dictionary.indexOf(null)])
      if (code >= 0) this.absent[side] += countOf(codes, code);
    if (!has(column, NUMBER)) return;
    let numbers = unpack(column, 0, codes.length, new Float64Array(codes.length));
    if (!hasOnly(column, NUMBER)) numbers = numbers.map((value, row) => (codes[row] === NUMBER ? value : NaN));
    this.least = Math.min(this.least, placeInBins(numbers, edges, ids, moves));
    this.binCounts.add(ids, events, edges.length + 1, side);
  }

  /** `totals` are the events of each side. Null stands for a missing value too, unless some values are unknown. */
  report(
    totals: { selected: number; baseline: number },
    isComplete: boolean,
  ): { score: number; values: ValueCount[] } | undefined {
    const exact: ValueCount[] = this.values.values.map((value, id) => ({ value, ...this.counts.of(id) }));
    if (exact.length === 0) return undefined;
    const [selected, baseline] = [totals.selected, totals.baseline].map(
      (all, side) => all - this.seen[side] + this.absent[side],
    );
    if (isComplete) exact.push({ value: null, selected, baseline });
    const others = exact.filter(({ value }) => typeof value !== "number");
    let [values, score] = [exact, scoreOf(exact, totals)];
    if (exact.length - others.length > MANY_NUMBERS) {
      const { edges, moves } = this;
      const bins = [this.least, ...edges].map((value, id) => ({
        value,
        below: edges[id] ?? null,
        ...this.binCounts.of(id),
      }));
      const binned = scoreOf([...bins, ...others], totals);
      // One id among thousands may be the cause, and a bin would blur it.
      const single = Math.max(
        ...exact.map((value) => (typeof value.value === "number" ? scoreOf([value], totals) : 0)),
      );
      if (single < 0.1 || score < 0.9 * binned) [values, score] = [[...bins, ...others], binned];
      // A number that only grows, such as a sequence or a clock, tells when an event happened and not why.
      if (moves.up > 9 * moves.down && moves.up > MANY_NUMBERS) score = 0;
    }
    const excess = ({ selected, baseline }: ValueCount) =>
      selected / (totals.selected || 1) - baseline / (totals.baseline || 1);
    const listed = values
      .filter(({ selected, baseline }) => selected + baseline > 0)
      .sort((a, b) => excess(b) - excess(a));
    return { score: Math.round(score * 1e4) / 1e4, values: listed.slice(0, LISTED) };
  }

  /** Only numbers, texts and booleans have ids. */
  private idsOf(column: Column): Int32Array {
    const { codes } = column;
    const ids = new Int32Array(codes.length);
    const scalars =
      has(column, OBJECT) || has(column, ARRAY)
        ? { ...column, codes: codes.map((code) => (code === OBJECT || code === ARRAY ? MISSING : code)) }
        : column;
    if (has(column, NUMBER) || has(column, ENTRY)) this.values.encode({ column: scalars }, 0, codes.length, ids, false);
    else ids.fill(-1);
    return ids;
  }

  private keepCommonest(): void {
    const all = this.values.values.map((value, id) => ({ value, count: this.counts.of(id).selected }));
    this.memory.giveBack(this.values.bytes);
    this.values = new Interner(this.memory);
    this.counts = new Counts();
    for (const { value, count } of all.sort((a, b) => b.count - a.count).slice(0, CANDIDATES.kept))
      this.counts.set(this.values.idOf(value), count);
  }
}

function countOf(codes: Column["codes"], code: number): number {
  let count = 0;
  for (let row = 0; row < codes.length; row++) count += +(codes[row] === code);
  return count;
}

/** Writes each number's bin, or -1 for NaN, and counts the steps up and down. Returns the least. */
function placeInBins(
  numbers: Float64Array,
  edges: Float64Array,
  bins: Int32Array,
  moves: { up: number; down: number },
): number {
  const padded = new Float64Array(16).fill(Infinity);
  padded.set(edges);
  let least = Infinity;
  let previous = NaN;
  let up = 0;
  let down = 0;
  for (let row = 0; row < numbers.length; row++) {
    const value = numbers[row];
    bins[row] = -1;
    if (!Number.isFinite(value)) continue;
    // A binary search without a branch to mispredict.
    let bin = +(padded[7] <= value) << 3;
    bin += +(padded[bin + 3] <= value) << 2;
    bin += +(padded[bin + 1] <= value) << 1;
    bins[row] = bin + +(padded[bin] <= value);
    if (value < least) least = value;
    up += +(value > previous);
    down += +(value < previous);
    previous = value;
  }
  moves.up += up;
  moves.down += down;
  return least;
}

/** Round edges that cut the selection's numbers into bins of about equal counts, with one edge above them all. */
function edgesFor(sorted: number[]): Float64Array<ArrayBuffer> {
  if (sorted.length === 0) return new Float64Array();
  const at = (share: number) => sorted[Math.floor(share * (sorted.length - 1))];
  const power = Math.floor(Math.log10((at(0.9) - at(0.1) || Math.abs(at(0.5)) || 1) / 20));
  const rounded = (value: number, steps: number) => Number(`${Math.floor(value / 10 ** power) + steps}e${power}`);
  const edges = [...Array.from({ length: BINS }, (_, bin) => rounded(at(bin / BINS), 0)), rounded(at(1), 1)];
  return Float64Array.from(new Set(edges.filter(Number.isFinite))).sort();
}

/** The ends of Wilson's interval for a share. */
function bound(count: number, total: number, sign: 1 | -1): number {
  return (
    (count + (Z * Z) / 2 + sign * Z * Math.sqrt((count * (total - count)) / total + (Z * Z) / 4)) / (total + Z * Z)
  );
}

/**
 * The share of the selection that the baseline surely can't account for, from 0 to 1. A value's first event doesn't
 * count, so a field whose values never repeat scores 0.
 */
function scoreOf(values: ValueCount[], totals: { selected: number; baseline: number }): number {
  if (totals.selected === 0 || totals.baseline === 0) return 0;
  const excess = ({ selected, baseline }: ValueCount) =>
    selected < 2 ? 0 : Math.max(0, bound(selected - 1, totals.selected, -1) - bound(baseline, totals.baseline, 1));
  return Math.min(
    1,
    values.reduce((sum, value) => sum + excess(value), 0),
  );
}
