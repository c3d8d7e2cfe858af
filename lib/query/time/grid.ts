import type { Duration } from "../../base/duration.js";
import type { Range } from "./ranges.js";
import type { Zone } from "./zone.js";

const HOUR = 36e5;
const DAY = 864e5;
/** In the order of the first days of 1970. */
export const WEEKDAYS = ["thursday", "friday", "saturday", "sunday", "monday", "tuesday", "wednesday"];

/** Cuts all of time into numbered buckets. */
export interface Grid {
  /** Equal for grids that have the same edges. */
  readonly key: string;
  /** A bucket's usual width, which is infinite for `wholeGrid`. */
  readonly width: number;
  indexAt(time: number): number;
  /** A bucket's first instant. One that the clocks skip whole starts where the next does. */
  edge(index: number): number;
}

export function evenGrid(width: number, origin: number): Grid {
  return {
    key: `${width}+${origin}`,
    width,
    indexAt: (time) => Math.floor((time - origin) / width),
    edge: (index) => origin + index * width,
  };
}

function monthlyGrid(months: number): Grid {
  return {
    key: `${months}mo`,
    width: months * 30 * DAY,
    indexAt(time) {
      const date = new Date(time);
      return Math.floor(((date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth()) / months);
    },
    edge: (index) => Date.UTC(1970, index * months),
  };
}

/** The grid as the zone's clocks show it. */
function localGrid(wall: Grid, zone: Zone): Grid {
  const edge = (index: number) => zone.instantOf(wall.edge(index));
  return {
    key: `${wall.key}@${zone.name}`,
    width: wall.width,
    indexAt(time) {
      let index = wall.indexAt(time + zone.offsetAt(time));
      // When the clocks go back they show an earlier bucket again, but the later one has begun.
      while (edge(index + 1) <= time) index++;
      return index;
    },
    edge,
  };
}

/** An edge wherever the clocks show a multiple of the width. So an hour that they repeat is two buckets. */
function shortLocalGrid(width: number, zone: Zone): Grid {
  const phaseAt = (time: number) => ((zone.offsetAt(time) % width) + width) % width;
  function edge(index: number): number {
    const even = index * width;
    const phase = [phaseAt(even - width), phaseAt(even)].find((tried) => phaseAt(even - tried) === tried);
    return phase === undefined ? edge(index + 1) : even - phase;
  }
  return {
    key: `${width}~${zone.name}`,
    width,
    indexAt(time) {
      let index = Math.floor(time / width) + 1;
      while (edge(index) > time) index--;
      return index;
    },
    edge,
  };
}

/** Bucket 0 is the range. All ranges share a key, as a span's partial result is the same in any that holds it. */
export function wholeGrid({ start, stop }: Range): Grid {
  return {
    key: "all",
    width: Infinity,
    indexAt: (time) => (time < start ? -1 : time < stop ? 0 : 1),
    edge: (index) => (index > 0 ? stop : start),
  };
}

export const isWhole = ({ width }: Grid): boolean => width === Infinity;

export function gridFor(step: Duration, zone?: Zone, weekStart = "monday"): Grid {
  const firstWeek = WEEKDAYS.indexOf(weekStart) * DAY;
  const utc = "months" in step ? monthlyGrid(step.months) : evenGrid(step.ms, step.weekly ? firstWeek : 0);
  if (!zone || zone.name === "UTC") return utc;
  const { width } = utc;
  if (HOUR % width === 0) return shortLocalGrid(width, zone);
  return DAY % width === 0 || width % DAY === 0 ? localGrid(utc, zone) : utc;
}

/** The number of the first bucket that starts at or after the time. */
export function indexFrom(grid: Grid, time: number): number {
  const index = grid.indexAt(time);
  return grid.edge(index) < time ? index + 1 : index;
}
