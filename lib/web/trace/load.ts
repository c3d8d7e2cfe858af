import { isObject } from "../../json/value.js";
import type { Json } from "../api/json.js";
import { loadEvents, MOST_EVENTS, type StoredEvent } from "../events/load.js";
import { eventsText } from "../expression/language.js";
import { equalTo } from "../expression/rewrite.js";
import { ALL_TIME, DAY, rangeOf } from "../time/range.js";

export const SPAN_TYPE = "otel_span";
export const LOG_TYPE = "otel_log";

export interface Entry {
  type: string;
  time: number;
  data: Record<string, Json | undefined>;
  event: StoredEvent;
}

export interface TraceSpan extends Entry {
  ms: number;
  depth: number;
}

export interface Trace {
  /** Each after its parent. */
  spans: TraceSpan[];
  /** Oldest first. */
  logs: Entry[];
  isCut: boolean;
}

/** A span whose parent is missing, or that is its own ancestor, stands at the top. */
function inTreeOrder(entries: Entry[]): TraceSpan[] {
  const ids = new Set(entries.map(({ data }) => data.span_id));
  const isRoot = ({ data }: Entry): boolean => data.parent_id === undefined || !ids.has(data.parent_id);
  const placed = new Map<Entry, TraceSpan>();
  const place = (entry: Entry, depth: number): void => {
    if (placed.has(entry)) return;
    placed.set(entry, { ...entry, depth, ms: Math.max(Number(entry.data.ms) || 0, 0) });
    for (const other of entries)
      if (!isRoot(other) && other.data.parent_id === entry.data.span_id) place(other, depth + 1);
  };
  for (const entry of [...entries.filter(isRoot), ...entries]) place(entry, 0);
  return [...placed.values()];
}

/** The events of these types that have the id, within a day of `near` if that is a time. */
export async function loadTrace(id: string, types: string[], near: number, signal: AbortSignal): Promise<Trace> {
  const range = Number.isNaN(near) ? ALL_TIME : rangeOf({ start: near - DAY, stop: near + DAY });
  const filters = equalTo(["trace_id"], id);
  const pages = await Promise.all(
    types.map((type) =>
      loadEvents(eventsText({ type, members: "all", filters }), range, MOST_EVENTS, undefined, signal),
    ),
  );
  const entries = pages
    .flatMap(({ events }, index) =>
      events.toReversed().map(({ event }) => ({
        type: types[index],
        time: Date.parse(event.time),
        data: isObject(event.data) ? event.data : {},
        event,
      })),
    )
    .sort((a, b) => a.time - b.time);
  const isSpan = ({ type, data }: Entry): boolean =>
    type === SPAN_TYPE || (data.span_id !== undefined && typeof data.ms === "number" && type !== LOG_TYPE);
  return {
    spans: inTreeOrder(entries.filter(isSpan)),
    logs: entries.filter((entry) => !isSpan(entry)),
    isCut: pages.some(({ more }) => more),
  };
}
