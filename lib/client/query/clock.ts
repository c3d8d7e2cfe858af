import { parseDuration, shift } from "../../base/duration.js";
import type { Time } from "./types.js";

// A Date header is rounded down to a second, and may have been a while on its way.
const TOLERANCE_MS = 3000;

/** The evaluator's time, from the Date headers of its replies. It errs on the early side, so that no event is missed. */
export class ServerClock {
  private offset?: number;

  note(header = ""): void {
    const offset = Date.parse(header) - Date.now();
    if (Number.isNaN(offset)) return;
    if (this.offset === undefined || offset > this.offset || offset < this.offset - TOLERANCE_MS) this.offset = offset;
  }

  now(): number {
    return Date.now() + (this.offset ?? 0);
  }

  /** Turns a relative time into a date, so that it means the same when a request is repeated. */
  pin(time: Time): Time {
    if (time === "now") return new Date(this.now());
    const [, sign, length] = /^(?:now)?([-+])([\d.]+[a-z]+)$/.exec(String(time)) ?? [];
    const duration = parseDuration(length);
    const pinned = duration && new Date(shift(this.now(), duration, sign === "-" ? -1 : 1));
    return pinned?.toJSON() ? pinned : time;
  }
}
