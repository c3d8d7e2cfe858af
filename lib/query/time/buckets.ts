import { shift } from "../../base/duration.js";
import type { Transform } from "../language/syntax.js";
import { type Grid, isWhole } from "./grid.js";
import type { Range } from "./ranges.js";
import type { Zone } from "./zone.js";

const HOUR = 36e5;
const DAY = 864e5;

export const bucketsBetween = (edges: Float64Array): Range[] =>
  Array.from({ length: Math.max(0, edges.length - 1) }, (_, at) => ({ start: edges[at], stop: edges[at + 1] }));

/** Each bucket as it was that much earlier. Where clocks change or months differ, two may coincide or leave a gap. */
export function earlier(buckets: Range[], offset: Transform & { kind: "offset" }, grid: Grid, given?: Zone): Range[] {
  const { back, backText } = offset;
  const zone = "months" in back || (/[dw]$/.test(backText) && back.ms % DAY === 0) ? given : undefined;
  const toWall = (time: number) => time + (zone?.offsetAt(time) ?? 0);
  const fromWall = (wall: number) => zone?.instantOf(wall) ?? wall;
  const bothEndsMove = isWhole(grid) || grid.key.includes("mo");
  return buckets.map(({ start, stop }) => {
    const wall = shift(toWall(start), back, -1);
    const moved = fromWall(wall);
    const end = bothEndsMove
      ? fromWall(shift(toWall(stop), back, -1))
      : grid.key.includes("@") && grid.width > HOUR
        ? fromWall(wall + toWall(stop) - toWall(start))
        : moved;
    return { start: moved, stop: end > moved ? end : moved + stop - start };
  });
}

/** The runs of buckets that follow one another, each as its first bucket's number and its edges. */
export function* runsOf(
  buckets: readonly Range[],
  takes: (bucket: Range) => boolean,
): Generator<[number, Float64Array]> {
  for (let first = 0, end = 1; first < buckets.length; first = end++) {
    if (!takes(buckets[first])) continue;
    while (end < buckets.length && buckets[end].start === buckets[end - 1].stop) end++;
    const edges = new Float64Array(end - first + 1).fill(buckets[first].start);
    for (let at = first; at < end; at++) edges[at - first + 1] = buckets[at].stop;
    yield [first, edges];
  }
}
