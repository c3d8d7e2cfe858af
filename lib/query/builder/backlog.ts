// What a type's columns lack.
import { codeOf } from "../../base/errors.js";
import { DAY, spanStart } from "../../event/tiers.js";
import { bytesOf } from "../../mongo/manifests.js";
import type { TypeSummary } from "../../mongo/type-report.js";
import { build, DAYS_PER_CLAIM } from "../columns/build.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { TIMES_ONLY } from "../survey.js";
import {
  during,
  inLots,
  intersect,
  type Range,
  START_OF_TIME,
  spanAt,
  subtract,
  union,
  within,
} from "../time/ranges.js";

/** Covering the present would make every write mark its manifest. */
const LAG_MS = 1000;
const BAD_VALUE = 2;

export class Backlog {
  private constructor(
    private readonly source: Source,
    private readonly days: Range[],
    /** The times before now that no part covers. */
    private readonly gaps: Range[],
    readonly marks: Range[],
    /** How many events the parts hold. */
    readonly rows: number,
    /** The columns from this time on fill their share of `cache-size`. */
    readonly floor: number,
  ) {}

  static async of(source: Source): Promise<Backlog> {
    const past = { start: Math.max(source.horizon, START_OF_TIME), stop: source.query.now + 1 };
    const manifests = await source.listManifests([past]);
    const parts = manifests.flatMap(({ parts }) => parts);
    const marks = intersect(union(manifests.flatMap((manifest) => within(manifest.marks, manifest))), parts);
    const rows = parts.reduce((sum, part) => sum + part.rows, 0);
    let bytes = 0;
    const full = manifests.findLast((manifest) => {
      bytes += bytesOf(manifest);
      return bytes >= source.columnRoom;
    });
    return new Backlog(source, manifests, subtract([past], parts), within(marks, past), rows, full?.stop ?? -Infinity);
  }

  /** The share of about `count` events that have columns. It is 1 only if all before now have. */
  async readyShare(count: number): Promise<number> {
    if (this.marks.length === 0 && (await this.newestIn(this.gaps, 1)).length === 0) return 1;
    return Math.min(0.999, Math.floor((1000 * this.rows) / Math.max(count, 1)) / 1000);
  }

  async hasWork(): Promise<boolean> {
    return (
      this.source.usesCache &&
      (this.marks.length > 0 || (await this.newestIn(this.buildable(this.source.query.now - LAG_MS), 1)).length > 0)
    );
  }

  /** Fills gaps, newest days first, and then patches. Returns whether it has stored anything. */
  async work(deadline: number): Promise<boolean> {
    const { source } = this;
    let stored = 0;
    // Covering no more than has arrived also spares a load of old events from marking.
    const [newest = -Infinity] = await this.newestIn([{ start: START_OF_TIME, stop: source.query.now }], 1);
    const gaps = this.buildable(Math.min(newest + 1, source.query.now - LAG_MS));
    for (let left = gaps; ; ) {
      const times = await this.newestIn(left, DAYS_PER_CLAIM);
      if (times.length === 0) break;
      const days = union(times.map((time) => spanAt(spanStart(time, DAY), DAY)));
      stored += (await build(source, { ranges: intersect(left, days), deadline })).length;
      if (performance.now() > deadline || (await Backlog.of(source)).floor > this.floor) return stored > 0;
      left = within(left, { start: -Infinity, stop: days[0].start });
    }
    // The gaps that are left beside parts are empty, and closing them spares each question a look.
    const empty = intersect((await Backlog.of(source)).buildable(newest), this.days);
    stored += (await build(source, { ranges: union([...this.marks, ...intersect(empty, gaps)]), deadline })).length;
    return stored > 0;
  }

  private buildable(stop: number): Range[] {
    return within(this.gaps, { start: this.floor, stop });
  }

  /** A collection without an index on time is somebody else's, and is left alone. */
  private async newestIn(ranges: readonly Range[], limit: number): Promise<number[]> {
    const { events, query } = this.source;
    const options = { ...TIMES_ONLY, sort: { t: -1 }, hint: { t: 1 }, limit, batchSize: limit + 1 } as const;
    for (const lot of [...inLots(ranges)].reverse()) {
      const found = await events
        .find<{ t: Date }>(during(lot), query.options(options))
        .toArray()
        .catch((error) => {
          if (codeOf(error) !== BAD_VALUE) throw error;
          return [];
        });
      if (found.length) return found.map(({ t }) => t.getTime());
    }
    return [];
  }
}

/** A type's summary with the share of its events that have columns. Whoever asks is waiting for that to grow. */
export async function withReady<Summary extends TypeSummary>(
  query: Query,
  summary: Summary,
): Promise<Summary & { ready: number }> {
  const ready = await (await Backlog.of(await Source.open(query, summary.type))).readyShare(summary.count);
  if (ready < 1) query.engine.onUnbuilt?.(summary.type);
  return { ...summary, ready };
}
