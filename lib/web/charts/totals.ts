import type { Frame, Series } from "./frame.js";

export type Total = Series & { total: number | null };

/** The groups of a frame whose one bucket is the whole range, largest first. */
export function totalsOf({ series }: Frame): Total[] {
  const totals = series.map((one) => ({ ...one, total: one.values[0] }));
  return totals.sort((a, b) => (b.total ?? -Number.MAX_VALUE) - (a.total ?? -Number.MAX_VALUE));
}
