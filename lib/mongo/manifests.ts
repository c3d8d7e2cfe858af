// The columns of one day are immutable blobs, which a manifest names. Both are entries of `<type>_columns`.
// What a manifest says is never stale, because:
//
// 1. A builder claims the manifest before it reads events. That gives it the token `k`, raises `until` to cover what it
//    will read, and moves `dirty` into `patching`.
// 2. A writer stores its events, and then adds those of their times that lie before `until` to `dirty`.
// 3. The builder commits only if the token is still its own and `i` is false. It takes from `patching` what it has read
//    anew, and leaves `dirty` alone.
// 4. A reader takes the times in `dirty` and `patching`, and those that no part covers, from the events.
//
// Parts are merged within one manifest, so no mark can fall between two. A writer that knows no manifests sets
// `i: true`, which voids all the parts. A lease only spares work, and any entry may be removed at any time.
// As in cache.ts, claims and commits need no majority.
import { type Binary, type Collection, type Document, ObjectId } from "mongodb";
import { coarsen, type Range, union } from "../event/ranges.js";
import { DAY, spanStart } from "../event/tiers.js";
import { type EntryId, entryId, QUICK } from "./cache.js";
import { ALL_AT_ONCE } from "./collections.js";

/** The version of the format, and the key of manifests. A blob's key is this, its part's name and its number. */
const KEY = "c2";
export const OUR_KEYS = new RegExp(`^${KEY}(:|$)`);
const LEASE_MS = 15_000;
const RANGES_PER_LISTING = 8;
/** No builder takes this long from saving a blob to its commit. */
const ABANDONED_MS = 5 * 60_000;

/** The events of a range, as a block. */
export interface Part extends Range {
  /** Absent if there are no rows, or too many at one instant to store. */
  name?: string;
  rows: number;
  bytes: number;
  /** The time of the oldest row. */
  first: number;
  /** The latest arrival of a row, in ms. */
  arrived: number;
}

type Mark = [start: number, stop: number];

interface Stored {
  _id: EntryId;
  i?: boolean;
  k: ObjectId;
  lease?: Date;
  until: number;
  dirty: Mark[];
  patching: Mark[];
  parts: Part[];
  wanted: string[];
  /** A blob's bytes. */
  v: Binary;
}

export interface Manifest extends Range {
  token: ObjectId;
  /** In order. They need not cover the day. */
  parts: Part[];
  /** Where the parts are out of date. */
  marks: Range[];
  /** The fields that questions have needed besides the usual ones. */
  wanted: string[];
}

export type NamedPart = Part & { name: string };

const manifestId = (day: number) => entryId(KEY, DAY, day);
const blobId = ({ name, start }: NamedPart, number: number) =>
  entryId(`${KEY}:${name}:${number}`, DAY, spanStart(start, DAY));
const blobsOf = (name: string) => ({
  _id: { $gt: entryId(`${KEY}:${name}:`, 0, 0), $lt: entryId(`${KEY}:${name};`, 0, 0) },
});
const leased = { $add: ["$$NOW", LEASE_MS] };

export const isNamed = (part: Part): part is NamedPart => part.name !== undefined;
export const bytesOf = ({ parts }: Manifest): number => parts.reduce((sum, { bytes }) => sum + bytes, 0);

function manifestOf({ _id, k, parts, wanted }: Stored, marks: Mark[]): Manifest {
  const start = _id.t.getTime();
  const ranges = union(marks.map(([start, stop]) => ({ start, stop })));
  return { start, stop: start + DAY, token: k, parts, marks: ranges, wanted };
}

export class Manifests {
  private readonly entries: Collection<Stored>;

  constructor(collection: Collection) {
    this.entries = collection as unknown as Collection<Stored>;
  }

  /** The valid manifests of the days in and between the ranges, in order. */
  async list(ranges: readonly Range[]): Promise<Manifest[]> {
    if (ranges.length === 0) return [];
    const days = ranges.map(({ start, stop }) => ({ start: spanStart(start, DAY), stop }));
    const $or = coarsen(union(days), RANGES_PER_LISTING).map(({ start, stop }) => ({
      _id: { $gte: manifestId(start), $lt: manifestId(stop) },
    }));
    const found = await this.entries.find({ $or }, ALL_AT_ONCE).toArray();
    return found
      .filter(({ i }) => i === false)
      .map((stored) => manifestOf(stored, [...stored.dirty, ...stored.patching]))
      .sort((a, b) => a.start - b.start);
  }

  /** Claims the days of these ranges, one for each, up to their stops. Days that another builder holds are left out. */
  async claim(ranges: readonly Range[]): Promise<Manifest[]> {
    const k = new ObjectId();
    const isValid = { $eq: ["$i", false] };
    const kept = (value: unknown, otherwise: unknown) => ({ $cond: [isValid, value, otherwise] });
    const claims = ranges.map(({ start, stop }) => {
      const claimed = {
        _id: "$_id",
        i: false,
        k,
        lease: leased,
        until: kept({ $max: ["$until", stop] }, stop),
        dirty: [],
        patching: kept({ $concatArrays: ["$patching", "$dirty"] }, []),
        parts: kept("$parts", []),
        wanted: { $ifNull: ["$wanted", []] },
      };
      const update = [{ $replaceWith: { $cond: [kept({ $gt: ["$lease", "$$NOW"] }, false), "$$ROOT", claimed] } }];
      return { updateOne: { filter: { _id: manifestId(spanStart(start, DAY)) }, update, upsert: true } };
    });
    await this.entries.bulkWrite(claims, QUICK);
    const held = await this.held(ranges, k);
    // The blobs of a manifest that was void or gone.
    const begun = held.filter(({ parts }) => parts.length === 0).map(({ _id }) => _id.t);
    const left = { i: null, "_id.l": DAY, "_id.t": { $in: begun }, "_id.e": OUR_KEYS, k: { $lt: k } };
    if (begun.length) await this.entries.deleteMany(left as Document, QUICK);
    return held.map((stored) => manifestOf(stored, stored.patching));
  }

  /** Writes manifests of one claim, and returns those whose claim still stood. */
  async commit(manifests: readonly Manifest[], { isLast }: { isLast: boolean }): Promise<Manifest[]> {
    const commits = manifests.map(({ start, token: k, parts, marks, wanted }) => {
      const $set = {
        parts: { $literal: parts },
        patching: { $literal: marks.map(({ start, stop }) => [start, stop]) },
        wanted: { $literal: wanted },
        lease: isLast ? "$$REMOVE" : leased,
      };
      return { updateOne: { filter: { _id: manifestId(start), k, i: false }, update: [{ $set }] } };
    });
    const { matchedCount } = await this.entries.bulkWrite(commits, QUICK);
    if (matchedCount === manifests.length) return [...manifests];
    const held = new Set((await this.held(manifests, manifests[0].token)).map(({ _id }) => _id.t.getTime()));
    return manifests.filter(({ start }) => held.has(start));
  }

  async release(manifests: readonly Manifest[]): Promise<void> {
    const filter = { _id: { $in: manifests.map(({ start }) => manifestId(start)) }, k: manifests[0].token };
    await this.entries.updateMany(filter, { $unset: { lease: true } }, QUICK);
  }

  /** A blob that has gone is undefined. */
  async readBlobs(wanted: readonly [NamedPart, number][]): Promise<(Uint8Array | undefined)[]> {
    if (wanted.length === 0) return [];
    const ids = wanted.map(([part, number]) => blobId(part, number));
    const found = await this.entries.find({ _id: { $in: ids } }, ALL_AT_ONCE).toArray();
    const byKey = new Map(found.map(({ _id, v }) => [_id.e, v.value()]));
    return ids.map(({ e }) => byKey.get(e));
  }

  async saveBlobs(k: ObjectId, parts: readonly [NamedPart, Uint8Array[]][]): Promise<void> {
    const blobs = parts.flatMap(([part, all]) => all.map((v, number) => ({ _id: blobId(part, number), k, v })));
    if (blobs.length) await this.entries.insertMany(blobs as unknown as Stored[], QUICK);
  }

  async removeBlobs(names: readonly string[]): Promise<void> {
    const deletes = names.map((name) => ({ deleteMany: { filter: blobsOf(name) } }));
    if (deletes.length) await this.entries.bulkWrite(deletes, QUICK);
  }

  /** Takes from the horizon's day the parts that hold expired rows, and the claim of a builder that may have read some. */
  async expire(horizon: number): Promise<void> {
    const expired = { first: { $lt: horizon }, rows: { $gt: 0 } };
    const before = await this.entries.findOneAndUpdate(
      {
        _id: manifestId(spanStart(horizon, DAY)),
        $or: [{ lease: { $exists: true } }, { parts: { $elemMatch: expired } }],
      },
      { $pull: { parts: expired }, $set: { k: new ObjectId() }, $unset: { lease: true } },
    );
    await this.removeBlobs(before?.parts.flatMap(({ name, first }) => (name && first < horizon ? [name] : [])) ?? []);
  }

  /** Removes the blobs that a builder left when it died, or whose manifest is void or gone. */
  async sweep(): Promise<void> {
    // A name is an ObjectId, which starts with its time.
    const older = ObjectId.createFromTime(Math.floor((Date.now() - ABANDONED_MS) / 1000)).toHexString();
    const blobs = this.entries.find(
      { _id: { $gt: entryId(`${KEY}:`, 0, 0), $lt: entryId(`${KEY}:${older}`, 0, 0) } },
      { projection: { _id: 1 }, ...ALL_AT_ONCE },
    );
    const names = new Set<string>();
    for await (const { _id } of blobs) names.add(_id.e.split(":")[1]);
    if (names.size === 0) return;
    for (const { parts } of await this.list([{ start: -8.64e15, stop: 8.64e15 }]))
      for (const { name } of parts) names.delete(name as string);
    await this.removeBlobs([...names]);
  }

  private async held(days: readonly Range[], token: ObjectId): Promise<Stored[]> {
    const ids = days.map(({ start }) => manifestId(spanStart(start, DAY)));
    const found = await this.entries.find({ _id: { $in: ids } }, ALL_AT_ONCE).toArray();
    return found.filter(({ i, k }) => i === false && k.equals(token)).sort((a, b) => +a._id.t - +b._id.t);
  }
}
