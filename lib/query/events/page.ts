import { decodeDocument } from "../../document/document.js";
import { oldestFirst, type Position } from "../../document/order.js";
import { QueryError } from "../errors.js";
import { eventsText } from "../language/print.js";
import type { EventExpression } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import type { Range } from "../time/ranges.js";
import { filtersOf, type Match, search } from "./matching.js";

/** A page holds events up to this size, and only the ids of larger ones. */
const HELD_BYTES = 2048;
const SMALLEST_BATCH = 200;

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

export const cursorOf = ({ time, arrival, tie }: Position): string => `2_${time}_${arrival}_${tie}`;

export function parseCursor(text: string): Position {
  const [, time, arrival, tie] = /^2_(-?\d{1,16})_(-?[\d.e+]{1,24})_([0-9a-f]{1,200})$/.exec(text) ?? [];
  if (tie) return { time: Number(time), arrival: Number(arrival), tie };
  // The order among equal times was another under version 1, so the page takes up at the end of that instant.
  const [, older] = /^1_(-?\d{1,15})_[0-9a-f]{24}$/.exec(text) ?? [];
  if (older) return { time: Number(older), arrival: Infinity, tie: "" };
  throw new QueryError("invalid_parameter", "invalid cursor", "give the Cuboid-Cursor header of the page before");
}

export function listed({ time, arrival, tie, document }: Match): Listed {
  if (document.length <= HELD_BYTES) return { time, arrival, tie, document: Buffer.from(document) };
  return { time, arrival, tie, id: decodeDocument(document)._id, bytes: document.length };
}

export const newestFirst = (a: Position, b: Position): number => oldestFirst(b, a);

/** Events that expired during the read may be gone in part. */
export async function unexpired<Event extends Position>(source: Source, events: Event[]): Promise<Event[]> {
  const horizon = source.horizon > -Infinity ? await source.latestHorizon() : -Infinity;
  return events.filter(({ time }) => time >= horizon);
}

/** The newest events that pass. No index orders equal times, so all those at the page's end are read and sorted here. */
export async function selectPage(query: Query, { expression, limit, before, ...range }: PageRequest): Promise<Page> {
  query.describe("events", () => eventsText(expression));
  const filters = filtersOf(expression);
  const [source] = await Promise.all([Source.open(query, expression.type), query.patterns.check(filters)]);
  const start = Math.max(range.start, source.horizon);
  const stop = Math.min(range.stop, (before?.time ?? Infinity) + 1);
  if (start >= stop) return { events: [] };

  let events: Listed[] = [];
  reading: for await (const matches of search(source, filters, { start, stop }, Math.max(limit + 2, SMALLEST_BATCH))) {
    for (const match of matches) {
      if (events.length > limit && match.time < events[limit - 1].time) break reading;
      if (!before || oldestFirst(match, before) < 0) events.push(listed(match));
    }
    if (events.length > 2 * limit) events = events.sort(newestFirst).slice(0, limit + 1);
  }
  events = await unexpired(source, events.sort(newestFirst));
  return { events: events.slice(0, limit), next: events.length > limit ? events[limit - 1] : undefined };
}
