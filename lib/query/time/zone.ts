import { FixedOffsetZone, IANAZone } from "luxon";
import { QueryError } from "../errors.js";

const DAY = 864e5;
/** No zone changes its clocks and changes them back within this time. */
const STRETCH = 4 * DAY;
/** In a query string, `+` arrives as a space. */
const FIXED = /^(?:UTC|GMT)?([-+ −])([01]?\d|2[0-3])(?::?([0-5]\d))?$/i;

/** A time zone. A wall time is what its clocks show, counted as if they showed UTC. */
export class Zone {
  readonly name: string;
  readonly #zone: IANAZone | FixedOffsetZone;
  readonly #offsets = new Map<number, number>();

  constructor(name: string) {
    const [, sign, hours, minutes = 0] = FIXED.exec(name) ?? [];
    if (sign || name === "Z") {
      this.#zone = FixedOffsetZone.instance((/[-−]/.test(sign) ? -1 : 1) * (Number(hours ?? 0) * 60 + Number(minutes)));
      this.name = this.#zone.name;
      return;
    }
    try {
      this.name = new Intl.DateTimeFormat("en-US", { timeZone: name }).resolvedOptions().timeZone;
    } catch {
      throw new QueryError(
        "invalid_parameter",
        "invalid tz",
        `${JSON.stringify(name)} is no time zone; use a name such as Europe/Berlin, or an offset such as +05:30`,
      );
    }
    this.#zone = IANAZone.create(this.name);
  }

  offsetAt(time: number): number {
    const start = Math.floor(time / STRETCH) * STRETCH;
    const offset = this.#remembered(start);
    return offset === this.#remembered(start + STRETCH) ? offset : this.#lookUp(time);
  }

  /** The first instant at which the clocks show this wall time or, if they skip it, a later one. */
  instantOf(wall: number): number {
    const before = this.offsetAt(wall - DAY);
    const after = this.offsetAt(wall + DAY);
    if (before === after || this.offsetAt(wall - before) === before) return wall - before;
    if (this.offsetAt(wall - after) === after) return wall - after;
    let [early, late] = [wall - after, wall - before];
    while (late - early > 1) {
      const middle = Math.floor((early + late) / 2);
      if (this.#lookUp(middle) === before) early = middle;
      else late = middle;
    }
    return late;
  }

  /** Asking Intl takes microseconds, and a query has thousands of edges. */
  #remembered(time: number): number {
    const offset = this.#offsets.get(time) ?? this.#lookUp(time);
    this.#offsets.set(time, offset);
    return offset;
  }

  #lookUp(time: number): number {
    return Math.round(this.#zone.offset(time) * 6e4) || 0;
  }
}
