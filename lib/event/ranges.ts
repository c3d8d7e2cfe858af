/** From `start` up to, but without, `stop`. Lists of ranges are in order and don't overlap. */
export interface Range {
  start: number;
  stop: number;
}

export const byStart = (a: Range, b: Range): number => a.start - b.start;

/** What is left of each range without the holes. A part keeps the other members of its range. */
export function subtract<Part extends Range>(ranges: readonly Part[], holes: readonly Range[]): Part[] {
  const left: Part[] = [];
  let next = 0;
  for (const range of ranges) {
    let { start } = range;
    while (next < holes.length && holes[next].stop <= start) next++;
    for (let hole = next; hole < holes.length && holes[hole].start < range.stop; hole++) {
      if (holes[hole].start > start) left.push({ ...range, start, stop: holes[hole].start });
      start = holes[hole].stop;
    }
    if (start < range.stop) left.push({ ...range, start });
  }
  return left;
}

export const intersect = <Part extends Range>(ranges: readonly Part[], others: readonly Range[]): Part[] =>
  subtract(ranges, subtract<Range>(ranges, others));

/** Joins the ranges that lie no further apart than the gap. */
export function join(ranges: readonly Range[], gap = 0): Range[] {
  const joined: Range[] = [];
  for (const { start, stop } of ranges) {
    const last = joined.at(-1);
    if (last && start - last.stop <= gap) last.stop = Math.max(last.stop, stop);
    else joined.push({ start, stop });
  }
  return joined;
}

/** Covers the ranges with at most `count`, by closing the narrowest gaps. */
export function coarsen(ranges: readonly Range[], count: number): Range[] {
  const gaps = ranges.slice(1).map((range, index) => range.start - ranges[index].stop);
  return join(ranges, gaps.sort((a, b) => b - a)[count - 1] ?? 0);
}

/** Ranges in any order, which may overlap, as a list. */
export const union = (ranges: readonly Range[]): Range[] => join(ranges.toSorted(byStart));

export const instantAt = (time: number): Range => ({ start: time, stop: time + 1 });
