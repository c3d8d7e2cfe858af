import { hash } from "node:crypto";

export type Reading = number | bigint | null;
export type Step = (series: string, time: number, value: Reading) => Reading;

interface Sample {
  time: number;
  value: Reading;
}

const LONG_NAME = 128;
const SERIES_PER_GENERATION = 200_000;

/** Turns collectd's ever-growing `derive` values into the steps between them. */
export class Counters {
  // Series that stop reporting are forgotten with their generation.
  private recent = new Map<string, Sample>();
  private older = new Map<string, Sample>();

  /**
   * Runs the work of one request. Its samples count at once, as the next request may come before this one is answered.
   * If the work fails they are taken back, so that the next step covers those that were refused.
   */
  async stepping<T>(work: (step: Step) => Promise<T>): Promise<T> {
    if (this.recent.size > SERIES_PER_GENERATION) [this.older, this.recent] = [this.recent, new Map()];
    const { recent, older } = this;
    const changes: { series: string; sample: Sample; last?: Sample }[] = [];
    try {
      return await work((name, time, value) => {
        const series = name.length > LONG_NAME ? hash("sha256", name, "base64") : name;
        const last = recent.get(series) ?? older.get(series);
        if (last && time < last.time) return value === null ? null : 0;
        const sample = { time, value };
        recent.set(series, sample);
        changes.push({ series, sample, last });
        return stepBetween(last?.value ?? null, value);
      });
    } catch (error) {
      for (const { series, sample, last } of changes.reverse()) {
        if (recent.get(series) !== sample) continue;
        if (last) recent.set(series, last);
        else recent.delete(series);
      }
      throw error;
    }
  }
}

/** After a gap or a reset the step is not known, and is 0 as for a first sample. */
function stepBetween(last: Reading, value: Reading): Reading {
  if (value === null) return null;
  if (last === null || value < last) return 0;
  const isWhole = (reading: number | bigint): boolean => typeof reading === "bigint" || Number.isInteger(reading);
  const step = isWhole(value) && isWhole(last) ? Number(BigInt(value) - BigInt(last)) : Number(value) - Number(last);
  return Number.isFinite(step) ? step : 0;
}
