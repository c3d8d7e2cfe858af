// The zone that the URL names. A wall time is what its clocks show, counted as if they showed UTC.
import { parseDuration, shift } from "../../base/duration.js";
import { place } from "../place.js";
import { DAY } from "./range.js";

const LOCAL = new Intl.DateTimeFormat().resolvedOptions().timeZone;
const formats = new Map<string, Intl.DateTimeFormat | undefined>();

/** Undefined for a name that is no zone. */
function formatIn(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    if (!formats.has(timeZone))
      formats.set(timeZone, new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }));
  } catch {
    formats.set(timeZone, undefined);
  }
  return formats.get(timeZone);
}

export function zoneName(): string {
  const { tz = "" } = place.value.given;
  if (tz === "utc") return "UTC";
  return formatIn(tz) ? tz : LOCAL;
}

/** What a board keeps: none for the viewer's own. */
export const chosenZone = (): string | undefined => (formatIn(place.value.given.tz ?? "") ? zoneName() : undefined);

function offsetAt(time: number): number {
  const [, sign, ...parts] = /GMT([-+−])(\d+):(\d+):?(\d*)/.exec(formatIn(zoneName())?.format(time) ?? "") ?? [];
  const [hours = 0, minutes = 0, seconds = 0] = parts.map(Number);
  return (sign === "+" ? 1000 : -1000) * (3600 * hours + 60 * minutes + seconds);
}

export const wallOf = (time: number): number => time + offsetAt(time);

export const instantOf = (wall: number): number => wall - offsetAt(wall - offsetAt(wall));

/** Where a bucket ends. Days and months follow the clocks. */
export function stepAfter(time: number, step: string): number {
  const duration = parseDuration(step) ?? { months: 0 };
  if ("ms" in duration && duration.ms % DAY) return time + duration.ms;
  return instantOf(shift(wallOf(time), duration, 1));
}
