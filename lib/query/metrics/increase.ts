import { grown } from "../columns/column.js";
import { keyText } from "../language/print.js";
import type { Reduction } from "../language/syntax.js";
import type { Allowance } from "../memory.js";
import { Groups, RUN } from "./groups.js";
import type { Samples } from "./samples.js";

const HOUR = 36e5;
/** A day may have 25 hours, and a month 31 days. */
const LONGEST_BUCKET = 1.05;

/** How far before a bucket's start the event before is looked for. It is fixed, so no value depends on the range. */
export const reachFor = (width: number): number => HOUR + Math.ceil(width * LONGEST_BUCKET);

/** Follows counters, whose samples must come in order. */
export class Counters {
  private readonly series: Groups;
  private readonly ids = new Int32Array(RUN);
  /** For each series: 1 once it has been seen, its last time and its last value. */
  private last = new Float64Array(48);

  constructor(
    { series = [] }: Reduction,
    fields: readonly string[],
    private readonly memory: Allowance,
  ) {
    this.series = new Groups([...fields, ...series.map(keyText)], memory);
  }

  /** Writes each row's rise over its value. One whose series has no event since `since` has none. */
  rise(samples: Samples, from: number, to: number, values: Float64Array, since: number): void {
    const { ids, series } = this;
    const known = series.size;
    series.encode(samples.series, from, to, ids);
    this.memory.take((series.size - known) * 24);
    this.last = grown(this.last, series.size * 3);
    const { last } = this;
    for (let row = from; row < to; row++) {
      const at = ids[row - from] * 3;
      const value = values[row - from];
      const follows = last[at] === 1 && last[at + 1] >= since;
      values[row - from] = !follows ? 0 : value < last[at + 2] ? value : value - last[at + 2];
      last[at] = 1;
      last[at + 1] = samples.timeAt(row);
      last[at + 2] = value;
    }
  }
}
