import type { Collection, Db } from "mongodb";
import { type EventDocument, isBlob } from "../document/document.js";
import { uncompressedSize } from "../lzf/index.js";
import { cacheBytesOf } from "./cache-keeper.js";
import { eventsName } from "./collections.js";
import { listIndexes } from "./field-indexes.js";
import { sizesOf } from "./sizes.js";
import { settingsOf } from "./type-settings.js";

const PACKED_SAMPLE = 500;

export interface TypeSummary {
  type: string;
  count: number;
  /** The times of the oldest and the newest event. */
  first: Date | null;
  last: Date | null;
}

export interface IndexReport {
  name: string;
  key: Record<string, unknown>;
  bytes: number;
}

export interface TypeReport extends TypeSummary {
  bytes: number;
  diskBytes: number;
  indexes: IndexReport[];
  cacheBytes: number;
  cacheLimit: number;
  retention: number | null;
  horizon: Date | null;
  /** `savedBytes` is scaled up from a sample where `exact` is false. */
  packed: { count: number; savedBytes: number; exact: boolean };
}

export async function summaryOf(db: Db, type: string): Promise<TypeSummary> {
  const events = db.collection(eventsName(type));
  const { horizon = new Date(-8.64e15) } = await settingsOf(db, type);
  const end = async (t: 1 | -1) =>
    (await events.findOne<{ t: Date }>({ t: { $gte: horizon } }, { sort: { t }, projection: { _id: 0, t: 1 } }))?.t ??
    null;
  const [count, first, last] = await Promise.all([events.estimatedDocumentCount(), end(1), end(-1)]);
  return { type, count, first, last };
}

export async function indexesOf(events: Collection): Promise<IndexReport[]> {
  const [indexes, { indexBytes }] = await Promise.all([listIndexes(events), sizesOf(events)]);
  return indexes.map(({ name = "", key }) => ({ name, key, bytes: indexBytes.get(name) ?? 0 }));
}

export async function reportOn(db: Db, type: string, defaultCacheLimit: number): Promise<TypeReport> {
  const events = db.collection(eventsName(type));
  const [summary, { bytes, diskBytes }, indexes, cacheBytes, settings] = await Promise.all([
    summaryOf(db, type),
    sizesOf(events),
    indexesOf(events),
    cacheBytesOf(db, type),
    settingsOf(db, type),
  ]);
  return {
    ...summary,
    bytes,
    diskBytes,
    indexes,
    cacheBytes,
    cacheLimit: settings.cacheBytes ?? defaultCacheLimit,
    retention: settings.retention ?? null,
    horizon: settings.horizon ?? null,
    packed: indexes.some(({ key }) => "z" in key) ? await packingOf(events) : { count: 0, savedBytes: 0, exact: true },
  };
}

async function packingOf(events: Collection): Promise<TypeReport["packed"]> {
  const packed = { z: { $exists: true } };
  const count = await events.countDocuments(packed);
  let [seen, saved] = [0, 0];
  for await (const { d } of events.find<EventDocument>(packed, { limit: PACKED_SAMPLE })) {
    const blobs = isBlob(d) ? [d] : Object.values(d ?? {}).filter(isBlob);
    for (const blob of blobs) saved += uncompressedSize(blob.value()) - blob.length();
    seen++;
  }
  return { count, savedBytes: seen ? Math.round((saved * count) / seen) : 0, exact: count <= PACKED_SAMPLE };
}
