import { type Collection, MongoServerError, type ObjectId } from "mongodb";
import { Cache, type EntryId, type Filling } from "../mongo/cache.js";
import { columnsName, eventsName, metricsName } from "../mongo/collections.js";
import { settingsOf, type TypeSettings } from "../mongo/type-settings.js";
import { QueryError } from "./errors.js";
import type { Query } from "./query.js";

/** No collector stores a longer type, and MongoDB would refuse its collections' names. */
const LONGEST_TYPE = 180;
/** What an entry takes besides its value, roughly. */
const ENTRY_BYTES = 150;

/** One type's events and caches, as one query sees them. */
export class Source {
  readonly events: Collection;
  readonly columns: Cache;
  readonly results: Cache;
  /** Events before this time have expired. */
  readonly horizon: number;
  readonly usesCache: boolean;

  static async open(query: Query, type: string): Promise<Source> {
    if (type.length > LONGEST_TYPE)
      throw new QueryError("invalid_type", "invalid type", `a type has at most ${LONGEST_TYPE} characters`);
    return new Source(query, type, await settingsOf(query.engine.db, type));
  }

  private constructor(
    readonly query: Query,
    readonly type: string,
    private readonly settings: TypeSettings,
  ) {
    const { db } = query.engine;
    this.events = db.collection(eventsName(type));
    this.columns = new Cache(db.collection(columnsName(type)));
    this.results = new Cache(db.collection(metricsName(type)));
    this.horizon = horizonOf(settings);
    this.usesCache = Object.keys(settings.deleting ?? {}).length === 0;
  }

  async latestHorizon(): Promise<number> {
    return Math.max(this.horizon, horizonOf(await settingsOf(this.query.engine.db, this.type)));
  }

  /** Only once an event has been found, so that asking about a type never creates it. */
  async claim(cache: Cache, ids: readonly EntryId[]): Promise<Map<string, ObjectId>> {
    return (ids.length ? await this.whereCaching(() => cache.claim(ids)) : undefined) ?? new Map();
  }

  async fill(cache: Cache, fillings: readonly Filling[]): Promise<void> {
    if (fillings.length === 0) return;
    const { caches, settings } = this.query.engine;
    const bytes = (await this.whereCaching(() => cache.fill(fillings))) ?? 0;
    caches.noteWritten(
      this.type,
      bytes + fillings.length * ENTRY_BYTES,
      this.settings.cacheBytes ?? settings["cache-size"],
    );
  }

  /** A database that refuses the write, such as one that we may only read, can still answer the query. */
  async whereCaching<Result>(write: () => Promise<Result>): Promise<Result | undefined> {
    const { engine, signal } = this.query;
    signal.throwIfAborted();
    try {
      await engine.caches.prepare(this.type);
      return await write();
    } catch (error) {
      if (!(error instanceof MongoServerError)) throw error;
      engine.log.warnSparingly("cache", this.type, `answering about ${this.type} without caching: ${error.message}`);
      return undefined;
    }
  }
}

const horizonOf = ({ horizon }: TypeSettings): number => horizon?.getTime() ?? -Infinity;
