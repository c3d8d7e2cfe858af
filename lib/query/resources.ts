import type { Db } from "mongodb";
import type { Log } from "../base/log.js";
import type { Semaphore } from "../base/semaphore.js";
import type { CacheKeeper } from "../mongo/cache-keeper.js";
import type { Decoded } from "./columns/codec.js";
import type { LruCache } from "./columns/lru-cache.js";
import type { MemoryPool } from "./memory.js";

export interface EngineSettings {
  "query-timeout": number;
  "query-memory": number;
  "column-memory": number;
  "cache-size": number;
}

/** What the queries of one evaluator share. */
export interface Resources {
  readonly db: Db;
  readonly settings: EngineSettings;
  readonly log: Log;
  readonly caches: CacheKeeper;
  readonly decoded: LruCache<Decoded>;
  readonly memory: MemoryPool;
  readonly scans: Semaphore;
  readonly running: Int32Array;
  /** Hears that a question has met events without columns. */
  onUnbuilt?: (type: string) => void;
  /** Awaited at each pause of a query, for one that is to give way to others. */
  giveWay?: () => Promise<void>;
  /** Hears of each finished reduction. */
  readonly onReduced?: (expression: string, ms: number) => void;
}
