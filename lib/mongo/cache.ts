// Entries of `<type>_metrics`. None is ever stale, because:
//
// 1. A reader claims an entry before it reads what the entry is made from. A claim is a token, `k`, beside `i: false`.
// 2. A writer stores its events, and then sets `i: true` on the entries that hold their times, claims included.
// 3. The reader fills the entry only if it still has that token and `i: false`.
//
// So a write that the reader may have missed either stops the fill, or comes after it and marks it.
// A claim that stands is shared rather than replaced, so readers that overlap don't keep undoing each other.
//
// Claims and fills need no majority. A new primary that lacks a claim refuses its fill, and one that has it has been
// given every invalidation since.
import { type Binary, type Collection, type Document, type Filter, ObjectId } from "mongodb";
import { ALL_AT_ONCE } from "./collections.js";

/** What is cached, the tier, and the span's start. MongoDB compares `_id`s member by member, in this order. */
export interface EntryId {
  e: string;
  l: number;
  t: Date;
}

export interface Entry {
  _id: EntryId;
  /** Invalid. */
  i: boolean;
  k: ObjectId;
  /** The value. */
  v?: Binary;
}

export interface Filling extends Pick<Entry, "_id" | "k"> {
  v: Uint8Array;
}

/** The entries of one key and tier that start within a range. */
interface EntryRun {
  key: string;
  tier: number;
  start: number;
  stop: number;
}

const MAX_VALUE_BYTES = 15 * 2 ** 20;
const IDS_PER_QUERY = 5000;
export const QUICK = { ordered: false, writeConcern: { w: 1, journal: false } };

export const entryId = (e: string, l: number, start: number): EntryId => ({ e, l, t: new Date(start) });
export const idText = ({ e, l, t }: EntryId): string => `${l} ${t.getTime()} ${e}`;

export class Cache {
  constructor(private readonly entries: Collection<Entry>) {}

  /** The entries that aren't invalid, claims among them. */
  async list(runs: readonly EntryRun[]): Promise<Entry[]> {
    if (runs.length === 0) return [];
    const $or = runs.map(({ key, tier, start, stop }) => ({
      _id: { $gte: entryId(key, tier, start), $lt: entryId(key, tier, stop) },
    }));
    return this.#find({ $or });
  }

  /** The tokens, by `idText`. An entry that was invalidated at once has none. */
  async claim(ids: readonly EntryId[]): Promise<Map<string, ObjectId>> {
    const token = new ObjectId();
    const kept = (member: string, otherwise: unknown) => ({ $cond: [{ $eq: ["$i", false] }, `$${member}`, otherwise] });
    const update = [{ $set: { i: false, k: kept("k", token), v: kept("v", "$$REMOVE") } }];
    const claims = ids.map((_id) => ({ updateOne: { filter: { _id }, update, upsert: true } }));
    const { upsertedIds } = await this.entries.bulkWrite(claims, QUICK);
    const tokens = new Map(ids.filter((_, index) => upsertedIds[index]).map((id) => [idText(id), token]));
    const older = ids.filter((_, index) => !upsertedIds[index]);
    for (let from = 0; from < older.length; from += IDS_PER_QUERY) {
      const entries = await this.#find({ _id: { $in: older.slice(from, from + IDS_PER_QUERY) } }, { i: 1, k: 1 });
      for (const { _id, k } of entries) tokens.set(idText(_id), k);
    }
    return tokens;
  }

  /** Returns the bytes that it sent. */
  async fill(fillings: readonly Filling[]): Promise<number> {
    const fitting = fillings.filter(({ v }) => v.length <= MAX_VALUE_BYTES);
    const fills = fitting.map(({ _id, k, ...members }) => ({
      updateOne: { filter: { _id, k, i: false }, update: { $set: members as Document } },
    }));
    if (fills.length) await this.entries.bulkWrite(fills, QUICK);
    return fitting.reduce((bytes, { v }) => bytes + v.length, 0);
  }

  /** `i` is tested here, since in the query it would tempt the planner away from the `_id` index. */
  async #find(filter: Filter<Entry>, projection?: Document): Promise<Entry[]> {
    const entries = await this.entries.find(filter, { projection, ...ALL_AT_ONCE }).toArray();
    return entries.filter(({ i }) => i !== true);
  }
}
