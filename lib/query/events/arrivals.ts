// Follows events as they arrive, whatever their times. Columns tell at which times something has arrived since the
// last look, and what has been delivered is remembered, so that each version of an event goes out once.
import { latestArrivalOf } from "../../document/order.js";
import { EventWalker } from "../../document/walker.js";
import type { Part } from "../../mongo/manifests.js";
import { type Block, timeAt } from "../columns/block.js";
import { readSlices } from "../columns/reader.js";
import { eventsPassing, needsOfFilters } from "../filters/mask.js";
import { narrowingFor } from "../filters/pushdown.js";
import { eventsText } from "../language/print.js";
import type { EventExpression, Filter } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { END_OF_TIME, instantAt, union } from "../time/ranges.js";
import { filtersOf, matching } from "./matching.js";
import { type Listed, listed, newestFirst } from "./page.js";

/** How far back a stream without a start of its own looks for late events. */
const LATEST_MS = 24 * 36e5;
/** An event that was there already, and is dated further ahead than this, is not part of the past. */
const AHEAD_MS = 60_000;
/** With more than this, the older half is forgotten, and what arrived before them counts as delivered. */
const REMEMBERED = 100_000;

/** All that a stream needs to go on elsewhere, given a reader that drops what it has had since `floor`. */
export interface Place {
  /** The events from this time on are wanted, whenever they arrived. */
  start: number;
  /** Whether earlier ones are wanted too, if they arrive after `opened`. */
  takesEarlier: boolean;
  opened: number;
  /** What arrived before this has been delivered. */
  floor: number;
}

export type Arrived = Listed & { key: string; arrived: number };

export class Arrivals {
  private readonly filters: Filter[];
  /** By time, the arrival in ms of each delivered version. */
  private readonly delivered = new Map<number, Map<string, number>>();
  private remembered = 0;
  private nextFloor: number;
  /** The parts that the last look went through. */
  private checked = new Set<string | undefined>();

  constructor(
    private readonly expression: EventExpression,
    readonly place: Place,
  ) {
    this.filters = filtersOf(expression);
    this.nextFloor = place.floor;
  }

  /** The times, in order, at which there may be something new. All must be fetched before the next look. */
  async look(query: Query): Promise<number[]> {
    const { filters, place } = this;
    query.describe("arrivals", () => eventsText(this.expression));
    if (this.nextFloor > place.floor) this.forget(Infinity);
    place.floor = this.nextFloor;
    const [source] = await Promise.all([Source.open(query, this.expression.type), query.patterns.check(filters)]);
    const start = Math.max(
      place.takesEarlier ? Math.min(place.start, query.now - LATEST_MS) : place.start,
      source.horizon,
    );
    const checked = new Set<string | undefined>();
    const skips = ({ name, arrived, stop }: Part) => {
      checked.add(name);
      return (
        name !== undefined &&
        (this.checked.has(name) || arrived < (stop <= place.start ? this.floorAt(-Infinity) : place.floor))
      );
    };
    const request = { needs: needsOfFilters(filters), arrivals: true, skips };
    const times: number[] = [];
    const masks = new WeakMap<Block, Uint8Array>();
    for await (const { block, from, to } of readSlices(source, [{ start, stop: Date.parse(END_OF_TIME) }], request)) {
      const mask = masks.get(block) ?? (await eventsPassing(query, block, filters));
      masks.set(block, mask);
      const arrivals = block.arrivals as Float64Array;
      for (let row = from; row < to; ) {
        const time = timeAt(block, row);
        const floor = this.floorAt(time);
        // Any new version changes the sum of an instant's arrivals.
        let sum = 0;
        for (; row < to && timeAt(block, row) === time; row++)
          if (mask[row] && arrivals[row] >= floor) sum += arrivals[row] + 1;
        if (sum === 0 || time === times[times.length - 1]) continue;
        for (const arrived of this.delivered.get(time)?.values() ?? []) sum -= arrived + 1;
        if (sum !== 0) times.push(time);
      }
      await query.pause();
    }
    this.checked = checked;
    return times;
  }

  /** The events at these times that have not been delivered, oldest first. From now on they count as delivered. */
  async fetch(query: Query, times: number[]): Promise<Arrived[]> {
    const { filters, delivered } = this;
    const source = await Source.open(query, this.expression.type);
    const { filter } = (await narrowingFor(source.events, filters)).among(union(times.map(instantAt)));
    const found = new Map(times.map((time) => [time, new Map<string, number>()]));
    const fresh: Arrived[] = [];
    for await (const matches of matching(source, filters, filter, {})) {
      for (const match of matches) {
        const stamp = latestArrivalOf(new EventWalker(match.document).read(0));
        const [key, arrived] = [`${stamp}_${match.tie}`, Math.floor(stamp / 1000)];
        if (arrived < this.floorAt(match.time)) continue;
        found.get(match.time)?.set(key, arrived);
        if (!delivered.get(match.time)?.has(key)) fresh.push({ ...listed(match), key, arrived });
      }
    }
    for (const [time, versions] of found) delivered.set(time, versions);
    this.remembered += fresh.length;
    if (this.remembered > REMEMBERED) this.forgetOlderHalf(times[times.length - 1]);
    return fresh.sort(newestFirst).reverse();
  }

  private floorAt(time: number): number {
    const { start, opened, floor } = this.place;
    return time < start || time > opened + AHEAD_MS ? Math.max(floor, opened) : floor;
  }

  /** Later times may be still to fetch, so they keep all until the next look. */
  private forgetOlderHalf(until: number): void {
    const all = Float64Array.from([...this.delivered.values()].flatMap((versions) => [...versions.values()])).sort();
    this.nextFloor = Math.max(this.nextFloor, all[all.length >> 1] ?? 0);
    this.forget(until);
    this.remembered = REMEMBERED / 2;
  }

  private forget(until: number): void {
    for (const [time, versions] of this.delivered) {
      if (time > until) continue;
      for (const [key, arrived] of versions) if (arrived < this.nextFloor) versions.delete(key);
      if (versions.size === 0) this.delivered.delete(time);
    }
  }
}
