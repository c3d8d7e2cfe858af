import { counted } from "../numbers.js";
import { now } from "./clock.js";
import { DAY, type Span } from "./range.js";
import { instantOf, wallOf } from "./zone.js";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** What the chosen zone's clocks show, as 2026-01-05T09:30:00.000. */
export const wallTime = (time: number): string => new Date(wallOf(time)).toISOString().slice(0, -1);

export const fromWallTime = (text: string): number => instantOf(Date.parse(`${text}Z`));

export function monthText(time: number): string {
  const wall = new Date(wallOf(time));
  return `${MONTHS[wall.getUTCMonth()]} ${wall.getUTCFullYear()}`;
}

export function dayText(time: number): string {
  const [year, month, day] = wallTime(time).split(/[-T]/).map(Number);
  return `${MONTHS[month - 1]} ${day}${year === new Date(now()).getFullYear() ? "" : `, ${year}`}`;
}

/** Seconds are left out when there are none. */
export const clockText = (time: number): string => wallTime(time).slice(11, 19).replace(/:00$/, "");

export const momentText = (time: number): string => `${dayText(time)}, ${clockText(time)}`;

/** A bucket, as exactly as its length asks for. */
export function bucketText({ start, stop }: Span): string {
  if (stop - start < 0.9 * DAY || clockText(start) !== "00:00") return momentText(start);
  return stop - start > 27 * DAY && wallTime(start).slice(8, 10) === "01" ? monthText(start) : dayText(start);
}

export function spanText({ start, stop }: Span): string {
  return `${momentText(start)} – ${dayText(start) === dayText(stop) ? clockText(stop) : momentText(stop)}`;
}

export function durationText(ms: number): string {
  if (ms < 6e4) return counted(Math.floor(ms / 1e3), "second");
  if (ms < 36e5) return counted(Math.floor(ms / 6e4), "minute");
  if (ms < 2 * DAY) return counted(Math.floor(ms / 36e5), "hour");
  return ms < 731 * DAY ? counted(Math.floor(ms / DAY), "day") : counted(Math.floor(ms / (365.25 * DAY)), "year");
}

export function agoText(time: string): string {
  const age = now() - Date.parse(time);
  if (Math.abs(age) < 10_000) return "just now";
  return age > 0 ? `${durationText(age)} ago` : `in ${durationText(-age)}`;
}
