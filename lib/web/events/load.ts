import { type Json, jsonText } from "../api/json.js";
import { endsOf, exchange, noticeIn, request } from "../api/request.js";
import { ALL_TIME, isLive, spanOf } from "../time/range.js";

export interface StoredEvent<Data = Json> {
  time: string;
  id?: Json;
  data?: Data;
}

export interface Listed {
  /** The same in every reply, so that an open event stays open. */
  key: string;
  event: StoredEvent;
}

export interface Page {
  events: Listed[];
  /** The range has others. */
  more: boolean;
  notice?: string;
}

export const PAGE_SIZE = 100;
export const MOST_EVENTS = 2000;
/** After the last time that an event may have. */
export const END_OF_TIME = "+010000-01-01T00:00:00.000Z";

/** The first `limit` events of a range: the newest, or as `sort` says. */
export async function loadEvents(
  expression: string,
  range: string,
  limit: number,
  sort?: string,
  signal?: AbortSignal,
): Promise<Page> {
  // A live range ends by the evaluator's clock, which knows best what has just come.
  const { start, stop } = range === ALL_TIME ? { start: undefined, stop: END_OF_TIME } : endsOf(spanOf(range));
  const query = { expression, limit, sort, start, stop: isLive(range) && start ? undefined : stop };
  const { body, headers } = await exchange<StoredEvent[]>("event", { query, signal });
  return {
    events: sort ? keyed(body) : keyed(body).reverse(),
    more: headers.has("Cuboid-Truncated") || (sort !== undefined && body.length === limit),
    notice: noticeIn(headers),
  };
}

/** When the newest event was that is not in the future; failing that, the last that is. */
export async function latestTime(expression: string, signal: AbortSignal): Promise<number | undefined> {
  for (const stop of [undefined, END_OF_TIME]) {
    const [event] = await request<StoredEvent[]>("event", { query: { expression, limit: 1, stop }, signal });
    if (event) return Date.parse(event.time);
  }
  return undefined;
}

/** Events need have no id, and may be alike in all else. */
export function keyed(events: StoredEvent[]): Listed[] {
  const seen = new Map<string, number>();
  return events.map((event) => {
    const likeness = `${event.time} ${jsonText(event.id ?? event.data ?? null).slice(0, 200)}`;
    seen.set(likeness, (seen.get(likeness) ?? 0) + 1);
    return { key: `${likeness} ${seen.get(likeness)}`, event };
  });
}
