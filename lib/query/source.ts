import { type Collection, MongoServerError, type ObjectId } from "mongodb";
import { Cache, type EntryId, type Filling } from "../mongo/cache.js";
import { COLUMNS_SHARE } from "../mongo/cache-keeper.js";
import { columnsName, eventsName, metricsName } from "../mongo/collections.js";
import { type Manifest, Manifests } from "../mongo/manifests.js";
import { settingsOf, type TypeSettings } from "../mongo/type-settings.js";
import { QueryError } from "./errors.js";
import type { Query } from "./query.js";
import type { Range } from "./time/ranges.js";

/** No collector stores a longer type, and MongoDB would refuse its collections' names. */
const LONGEST_TYPE = 180;
/** What an entry takes besides its value, roughly. */
const ENTRY_BYTES = 150;

const opened = new WeakMap<Query, Map<string, Source>>();

/** One type's events and caches, as one query sees them. */
export class Source {
  readonly events: Collection;
  readonly manifests: Manifests;
  readonly results: Cache;
  /** Events before this time have expired. */
  horizon: number;
  readonly usesCache: boolean;

  static async open(query: Query, type: string): Promise<Source> {
    if (type.length > LONGEST_TYPE)
      throw new QueryError("invalid_type", "invalid type", `a type has at most ${LONGEST_TYPE} characters`);
    const sources = opened.get(query) ?? new Map<string, Source>();
    const source = sources.get(type) ?? new Source(query, type, await settingsOf(query.engine.db, type));
    opened.set(query, sources.set(type, source));
    return source;
  }

  private constructor(
    readonly query: Query,
    readonly type: string,
    private readonly settings: TypeSettings,
  ) {
    const { db } = query.engine;
    this.events = db.collection(eventsName(type));
    this.manifests = new Manifests(db.collection(columnsName(type)));
    this.results = new Cache(db.collection(metricsName(type)));
    this.horizon = horizonOf(settings);
    this.usesCache = Object.keys(settings.deleting ?? {}).length === 0;
  }

  private get cacheSize(): number {
    return this.settings.cacheBytes ?? this.query.engine.settings["cache-size"];
  }

  /** The bytes of the newest columns that trimming leaves alone. Building more would be in vain. */
  get columnRoom(): number {
    return this.cacheSize * COLUMNS_SHARE;
  }

  async latestHorizon(): Promise<number> {
    this.horizon = Math.max(this.horizon, horizonOf(await settingsOf(this.query.engine.db, this.type)));
    return this.horizon;
  }

  async listManifests(ranges: readonly Range[]): Promise<Manifest[]> {
    return this.usesCache ? this.manifests.list(ranges) : [];
  }

  /** Only once an event has been found, so that asking about a type never creates it. */
  async claimResults(ids: readonly EntryId[]): Promise<Map<string, ObjectId>> {
    return (ids.length ? await this.whereCaching(() => this.results.claim(ids)) : undefined) ?? new Map();
  }

  async fillResults(fillings: readonly Filling[]): Promise<void> {
    if (fillings.length === 0) return;
    const bytes = (await this.whereCaching(() => this.results.fill(fillings))) ?? 0;
    this.noteWritten(bytes + fillings.length * ENTRY_BYTES);
  }

  noteWritten(bytes: number): void {
    this.query.engine.caches.noteWritten(this.type, bytes, this.cacheSize);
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
