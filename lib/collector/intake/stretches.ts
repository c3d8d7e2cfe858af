import type { Run, RunLabel } from "../../spool/batch.js";

/** Documents of one run that follow each other. */
export interface Stretch {
  run: RunLabel;
  start: number;
  end: number;
  count: number;
  packed: boolean;
}

/** Joins the stretches of each run. The runs lie back to back in one buffer: the given one, if they do so there. */
export function gather(stretches: readonly Stretch[], documents: Buffer): Run[] {
  const totals = new Map<RunLabel, { count: number; packed: boolean; bytes: number; next: number }>();
  let inOrder = true;
  let last: RunLabel | undefined;
  for (const { run, start, end, count, packed } of stretches) {
    const total = totals.get(run);
    if (total) {
      total.count += count;
      total.packed ||= packed;
      total.bytes += end - start;
      inOrder &&= run === last;
    } else totals.set(run, { count, packed, bytes: end - start, next: 0 });
    last = run;
  }

  const sorted = inOrder ? documents : Buffer.allocUnsafe(documents.length);
  let end = 0;
  const runs = Array.from(totals, ([{ type, name, granularity }, total]) => {
    const { count, packed, bytes } = total;
    total.next = end;
    end += bytes;
    return { type, name, granularity, count, packed: packed || undefined, documents: sorted.subarray(total.next, end) };
  });
  for (const { run, start, end } of inOrder ? [] : stretches) {
    const total = totals.get(run) as { next: number };
    total.next += documents.copy(sorted, total.next, start, end);
  }
  return runs;
}
