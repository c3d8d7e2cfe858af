import type { CreateCollectionOptions, CreateIndexesOptions, Db, IndexDescriptionInfo, UUID } from "mongodb";
import { isForbidden, isRefusal } from "./faults.js";
import { whenAbsent } from "./sizes.js";

/** Spares a `find` its second round trip, as MongoDB's first batch is otherwise 101 documents. */
export const ALL_AT_ONCE = { batchSize: 100_000 };

export const eventsName = (type: string): string => `${type}_events`;
export const columnsName = (type: string): string => `${type}_columns`;
export const metricsName = (type: string): string => `${type}_metrics`;
/** In the order in which they must be invalidated. */
export const cacheNames = (type: string): string[] => [columnsName(type), metricsName(type)];

type IndexKey = Record<string, 1>;
const TIME_INDEX: IndexKey = { t: 1 };
const PACKED_INDEX: IndexKey = { z: 1, t: 1 };
const INVALIDATION_INDEX: IndexKey = { i: 1, "_id.l": 1, "_id.t": 1 };
const ZSTD: CreateCollectionOptions = { storageEngine: { wiredTiger: { configString: "block_compressor=zstd" } } };
const CLUSTERED: CreateCollectionOptions = { clusteredIndex: { key: { _id: 1 }, unique: true } };

/** What is about to be written to a type. */
export interface EventTraits {
  /** Some event has a packed value. */
  packed?: boolean;
  /** Some event has an id of its sender's. A collection clustered on those would scatter the events of an hour. */
  hasIds?: boolean;
}

interface Creating {
  /** Whether to make a collection that doesn't exist. */
  create: boolean;
}

/** The types that have a collection of events, sorted. */
export async function listTypes(db: Db): Promise<string[]> {
  const collections = await db.listCollections({ name: /^.+_events$/ }, { nameOnly: true }).toArray();
  return collections.map(({ name }) => name.slice(0, -"_events".length)).sort();
}

/** Makes a type's collection unless it exists, with the indexes, which cost nothing while it is empty. Callers may race. */
export async function createEvents(db: Db, type: string, { packed, hasIds }: EventTraits): Promise<UUID | undefined> {
  const name = eventsName(type);
  const find = async () => (await db.listCollections({ name }, { nameOnly: false }).toArray()).at(0);
  const existing = await find();
  if (existing) return existing.info?.uuid as UUID | undefined;
  const unlessRefused = (error: unknown): void => {
    if (!isRefusal(error) && !isForbidden(error)) throw error;
  };
  // If someone else was first, or a hosted MongoDB refuses the options, making the index settles it.
  await db.createCollection(name, hasIds ? ZSTD : { ...ZSTD, ...CLUSTERED }).catch(unlessRefused);
  await ensureIndex(db, name, [], TIME_INDEX).catch(unlessRefused);
  if (packed) await ensurePackedIndex(db, type).catch(unlessRefused);
  return (await find())?.info?.uuid as UUID | undefined;
}

/** Builds the indexes that a type's events lack, which may take long. With `create` it also makes their collection. */
export async function ensureEvents(db: Db, type: string, { create, ...traits }: EventTraits & Creating): Promise<void> {
  const name = eventsName(type);
  const indexes = await indexesOf(db, name);
  if (!indexes) {
    if (create) await createEvents(db, type, traits);
    return;
  }
  await ensureIndex(db, name, indexes, TIME_INDEX);
  if (traits.packed) await ensurePackedIndex(db, type);
}

/** By default a build in a replica set waits for every member, and so for ever while one is down. */
export async function createIndex(
  db: Db,
  name: string,
  key: IndexKey,
  options: CreateIndexesOptions = {},
): Promise<void> {
  const { setName, msg } = await db.command({ hello: 1 });
  const quorum = setName || msg === "isdbgrid" ? { commitQuorum: "majority" } : {};
  await db.collection(name).createIndex(key, { ...options, ...quorum });
}

/** Lets a query that a user's index serves find the events with packed members too. */
export async function ensurePackedIndex(db: Db, type: string): Promise<void> {
  const name = eventsName(type);
  const partialFilterExpression = { z: { $exists: true } };
  await ensureIndex(db, name, await indexesOf(db, name), PACKED_INDEX, { partialFilterExpression });
}

/** Indexes a type's caches for invalidation. */
export async function ensureCaches(db: Db, type: string, { create }: Creating): Promise<void> {
  const ensure = async (name: string): Promise<void> => {
    const indexes = await indexesOf(db, name);
    if (indexes || create) await ensureIndex(db, name, indexes, INVALIDATION_INDEX);
  };
  await Promise.all(cacheNames(type).map(ensure));
}

/** MongoDB answers `$in` on the `_id` of such a collection by reading all between the ids, or all of it. */
export async function isClustered(db: Db, type: string): Promise<boolean> {
  return (await indexesOf(db, eventsName(type)))?.some(({ clustered }) => clustered) ?? false;
}

function indexesOf(db: Db, name: string): Promise<IndexDescriptionInfo[] | undefined> {
  return db.collection(name).indexes().catch(whenAbsent(undefined));
}

async function ensureIndex(
  db: Db,
  name: string,
  indexes: readonly IndexDescriptionInfo[] | undefined,
  key: IndexKey,
  options: CreateIndexesOptions = {},
): Promise<void> {
  // One with the same key under another name, or with a user's options, serves as well.
  if (!indexes?.some((index) => JSON.stringify(index.key) === JSON.stringify(key)))
    await createIndex(db, name, key, options);
}
