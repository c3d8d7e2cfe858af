import { createHash } from "node:crypto";
import { BSON } from "mongodb";
import { decodeDocument } from "../columns/raw-events.js";
import { QueryError } from "../errors.js";
import { narrowingFor } from "../filters/pushdown.js";
import type { EventExpression } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import type { Range } from "../time/ranges.js";
import { filtersOf, matching } from "./matching.js";

/** A page holds events up to this size, and only the ids of larger ones. */
const HELD_BYTES = 2048;
const SMALLEST_BATCH = 200;
const OBJECT_ID_FIRST = Buffer.from("\x07_id\0");

/** A place in the order of all events. */
export interface Position {
  time: number;
  /** Settles the order among equal times. */
  tie: string;
}

export type Listed = Position & ({ document: Buffer } | { id: unknown; bytes: number });

export interface Page {
  /** Newest first. */
  events: Listed[];
  /** Where the next, older page begins, if there is one. */
  next?: Position;
}

export interface PageRequest extends Range {
  expression: EventExpression;
  limit: number;
  before?: Position;
}

export const cursorOf = ({ time, tie }: Position): string => `1_${time}_${tie}`;

export function parseCursor(text: string): Position {
  const [, time, tie] = /^1_(-?\d{1,15})_([0-9a-f]{24})$/.exec(text) ?? [];
  if (!tie)
    throw new QueryError("invalid_parameter", "invalid cursor", "give the Cuboid-Cursor header of the page before");
  return { time: Number(time), tie };
}

/** Generated ids grow, so events that were sent together keep their order. */
export function tieOf(document: Buffer): string {
  if (OBJECT_ID_FIRST.compare(document, 4, 9) === 0) return document.toString("hex", 9, 21);
  const id = BSON.serialize({ id: decodeDocument(document)._id });
  return createHash("sha1").update(id).digest("hex").slice(0, 24);
}

const newestFirst = (a: Position, b: Position) => b.time - a.time || (a.tie < b.tie ? 1 : a.tie > b.tie ? -1 : 0);

/** The newest events that pass. No index orders equal times, so all those at the page's end are read and sorted here. */
export async function selectPage(query: Query, { expression, limit, before, ...range }: PageRequest): Promise<Page> {
  const filters = filtersOf(expression);
  await query.patterns.check(filters);
  const source = await Source.open(query, expression.type);
  const start = Math.max(range.start, source.horizon);
  const stop = Math.min(range.stop, (before?.time ?? Infinity) + 1);
  if (start >= stop) return { events: [] };

  const { filter } = (await narrowingFor(source.events, filters)).within({ start, stop });
  const options = { sort: { t: -1 }, allowDiskUse: true, batchSize: Math.max(limit + 2, SMALLEST_BATCH) } as const;
  let events: Listed[] = [];
  reading: for await (const matches of matching(source, filters, filter, options)) {
    for (const { time, document } of matches) {
      if (events.length > limit && time < events[limit - 1].time) break reading;
      const position = { time, tie: tieOf(document) };
      if (before && newestFirst(before, position) >= 0) continue;
      if (document.length <= HELD_BYTES) events.push({ ...position, document: Buffer.from(document) });
      else events.push({ ...position, id: decodeDocument(document)._id, bytes: document.length });
      if (query.isOverdue()) await query.pause();
    }
    if (events.length > 2 * limit) events = events.sort(newestFirst).slice(0, limit + 1);
  }
  events.sort(newestFirst);
  // Events that expired during the read may be gone in part.
  const horizon = source.horizon > -Infinity ? await source.latestHorizon() : -Infinity;
  events = events.filter(({ time }) => time >= horizon);
  return { events: events.slice(0, limit), next: events.length > limit ? events[limit - 1] : undefined };
}
