import { grown } from "../columns/column.js";
import type { ReducerName, Reduction } from "../language/syntax.js";
import type { Allowance } from "../memory.js";
import { RUN } from "./groups.js";
import { Interner, type Keyed } from "./keys.js";
import { Pairs } from "./pairs.js";
import { Percentile } from "./percentile.js";
import type { Accumulator, Run, States } from "./table.js";

export interface Reducer extends States {
  start(reduction: Reduction, memory: Allowance): Accumulator;
}

/** What rounding took from `a + b`. Carrying it along keeps a sum from depending on how the range was cut. */
export function roundingError(a: number, b: number): number {
  const sum = a + b;
  const part = sum - a;
  return a - (sum - part) + (b - part);
}

function addTo(states: Float64Array, at: number, value: number): void {
  states[at + 1] += roundingError(states[at], value);
  states[at] += value;
}

function addAllTo(states: Float64Array, at: number, values: Float64Array, length: number): void {
  let sum = states[at];
  let error = states[at + 1];
  for (let row = 0; row < length; row++) {
    error += roundingError(sum, values[row]);
    sum += values[row];
  }
  states[at] = sum;
  states[at + 1] = error;
}

function mergeSums(states: Float64Array, earlier: number, later: number): void {
  states[earlier + 1] += states[later + 1];
  addTo(states, earlier, states[later]);
}

const sumAt = (states: Float64Array, at: number) =>
  Number.isFinite(states[at]) ? states[at] + states[at + 1] : states[at];
const single = { empty: NaN, width: 1, initial: 0, value: (states: Float64Array, at: number) => states[at] };
const adding = (add: Accumulator["add"]) => () => ({ add });

// Each reducer has a loop of its own: a call for every row would cost more than the work.

const sum: Reducer = {
  empty: 0,
  width: 2,
  initial: 0,
  start: adding((states, { cells, isOneCell, values, length }) => {
    if (isOneCell) addAllTo(states, cells[0] * 2, values, length);
    else for (let row = 0; row < length; row++) addTo(states, cells[row] * 2, values[row]);
  }),
  merge: mergeSums,
  value: sumAt,
};

const percentile: Reducer = {
  ...single,
  start: ({ rank = 50 }, memory) => new Percentile(rank, memory),
};

/** Welford's method on the distances from the first value, which stays accurate when the mean dwarfs the spread. */
const stddev: Reducer = {
  empty: NaN,
  // The count, the first value, the mean distance, and the sum of the squared deviations.
  width: 4,
  initial: 0,
  start: adding((states, { cells, values, length }) => {
    for (let row = 0; row < length; row++) {
      const at = cells[row] * 4;
      if (states[at] === 0) states[at + 1] = values[row];
      const distance = values[row] - states[at + 1];
      const deviation = distance - states[at + 2];
      states[at + 2] += deviation / ++states[at];
      states[at + 3] += deviation * (distance - states[at + 2]);
    }
  }),
  merge(states, a, b) {
    const count = states[a] + states[b];
    const apart = states[b + 1] - states[a + 1] + (states[b + 2] - states[a + 2]);
    states[a + 3] += states[b + 3] + (apart * apart * states[a] * states[b]) / count;
    states[a + 2] += (apart * states[b]) / count;
    states[a] = count;
  },
  value: (states, at) => Math.sqrt(states[at + 3] / states[at]),
};

/** More values than this are forgotten when their bucket closes. */
const REMEMBERED_BYTES = 2 ** 22;

class Distinct implements Accumulator {
  private values: Interner;
  private readonly ids = new Int32Array(RUN);
  /** Without groups: for each value, the last cell that counted it. */
  private countedIn = new Int32Array(64);
  private pairs?: Pairs;

  constructor(private readonly memory: Allowance) {
    this.values = new Interner(memory);
  }

  add(states: Float64Array, { cells, isOneCell, keys, from, length }: Run): void {
    const { ids } = this;
    this.values.encode(keys as Keyed, from, from + length, ids);
    if (!isOneCell) {
      this.pairs ??= new Pairs(this.memory);
      let known = this.pairs.size;
      this.pairs.encode(ids, cells, length);
      for (let row = 0; row < length; row++) {
        if (ids[row] < known) continue;
        known++;
        states[cells[row]]++;
      }
      return;
    }
    this.countedIn = grown(this.countedIn, this.values.values.length);
    const { countedIn } = this;
    const cell = cells[0];
    let added = 0;
    for (let row = 0; row < length; row++) {
      added += +(countedIn[ids[row]] !== cell);
      countedIn[ids[row]] = cell;
    }
    states[cell] += added;
  }

  close(): void {
    this.memory.giveBack(this.pairs?.bytes ?? 0);
    this.pairs = undefined;
    if (this.values.bytes <= Math.min(REMEMBERED_BYTES, this.memory.pool.limit / 4)) return;
    this.memory.giveBack(this.values.bytes);
    this.values = new Interner(this.memory);
  }
}

export const REDUCERS: Record<ReducerName, Reducer> = {
  sum,
  // It is handed the rises (increase.ts).
  increase: sum,
  count: {
    ...single,
    empty: 0,
    start: adding((states, { cells, isOneCell, length }) => {
      if (isOneCell) states[cells[0]] += length;
      else for (let row = 0; row < length; row++) states[cells[row]]++;
    }),
    merge(states, earlier, later) {
      states[earlier] += states[later];
    },
  },
  avg: {
    empty: NaN,
    width: 3,
    initial: 0,
    start: adding((states, { cells, values, length }) => {
      for (let row = 0; row < length; row++) {
        addTo(states, cells[row] * 3, values[row]);
        states[cells[row] * 3 + 2]++;
      }
    }),
    merge(states, earlier, later) {
      mergeSums(states, earlier, later);
      states[earlier + 2] += states[later + 2];
    },
    value: (states, at) => sumAt(states, at) / states[at + 2],
  },
  min: {
    ...single,
    initial: Infinity,
    start: adding((states, { cells, values, length }) => {
      for (let row = 0; row < length; row++) if (values[row] < states[cells[row]]) states[cells[row]] = values[row];
    }),
    merge(states, earlier, later) {
      states[earlier] = Math.min(states[earlier], states[later]);
    },
  },
  max: {
    ...single,
    initial: -Infinity,
    start: adding((states, { cells, values, length }) => {
      for (let row = 0; row < length; row++) if (values[row] > states[cells[row]]) states[cells[row]] = values[row];
    }),
    merge(states, earlier, later) {
      states[earlier] = Math.max(states[earlier], states[later]);
    },
  },
  first: {
    ...single,
    initial: NaN,
    start: adding((states, { cells, values, length }) => {
      for (let row = 0; row < length; row++) if (Number.isNaN(states[cells[row]])) states[cells[row]] = values[row];
    }),
    merge() {},
  },
  last: {
    ...single,
    start: adding((states, { cells, values, length }) => {
      for (let row = 0; row < length; row++) states[cells[row]] = values[row];
    }),
    merge(states, earlier, later) {
      states[earlier] = states[later];
    },
  },
  stddev,
  median: percentile,
  percentile,
  distinct: { ...single, empty: 0, start: (_, memory) => new Distinct(memory) },
};
