import type { Collection, IndexDescriptionInfo } from "mongodb";
import { createIndex } from "./collections.js";
import { whenAbsent } from "./sizes.js";

export function listIndexes(events: Collection): Promise<IndexDescriptionInfo[]> {
  return events.indexes().catch(whenAbsent([]));
}

/** The indexes that start with this stored field, such as `d.path`. */
async function indexesOn(events: Collection, name: string): Promise<IndexDescriptionInfo[]> {
  return (await listIndexes(events)).filter(({ key }) => Object.keys(key)[0] === name);
}

/** Resolves, once the index is built, to whether it is new. */
export async function addFieldIndex(events: Collection, name: string): Promise<boolean> {
  const key = { [name]: 1, t: 1 } as const;
  if ((await indexesOn(events, name)).some((index) => JSON.stringify(index.key) === JSON.stringify(key))) return false;
  await createIndex(events.db, events.collectionName, key);
  return true;
}

/** Resolves to the names of the indexes that it dropped. */
export async function dropFieldIndexes(events: Collection, name: string): Promise<string[]> {
  const names = (await indexesOn(events, name)).map((index) => index.name as string);
  for (const indexName of names) await events.dropIndex(indexName);
  return names;
}
