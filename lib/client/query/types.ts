import type { Json, JsonObject } from "../../json/value.js";

/** A date, epoch milliseconds, or text such as `2026-01-05T09:30:00Z`, `now` or `-6h`. */
export type Time = Date | number | string;

export interface QueryClientOptions {
  /** For an evaluator that asks for one. */
  token?: string;
  /** The certificate authority to trust, in PEM. */
  ca?: string | Buffer;
  /** How long the evaluator may stay silent, in ms. Default: 150 s, which outlasts its own `query-timeout`. */
  timeout?: number;
}

export interface CallOptions {
  /** Cancels the call, which then throws the signal's reason. */
  signal?: AbortSignal;
  /** Hears why an answer is empty, if a type or a field has never been seen or holds another kind of value. */
  onNotice?(notice: string): void;
}

export interface RangeOptions extends CallOptions {
  start?: Time;
  /** Left out of the range. */
  stop?: Time;
  /** The zone of times without an offset, and of the edges of buckets. */
  tz?: string;
}

export interface MetricOptions extends RangeOptions {
  /** A bucket's width, in ms or such as `5m`. Default: 10 s. */
  step?: number | string;
  /** Keeps the largest groups. */
  top?: number;
  /** With `top`: adds one series for all the groups that are left out. */
  other?: boolean;
  /** The day on which weeks start, such as `sunday`. Default: Monday. */
  weekStart?: string;
  /** Keeps the newest buckets. Default and most: 10,000. */
  limit?: number;
}

export interface PageOptions extends RangeOptions {
  /** Keeps the newest events. Default and most: 10,000. */
  limit?: number;
  /** That of the page before. */
  cursor?: string;
  /** A field, such as `ms` for the least first or `-ms` for the greatest. Such a page has no cursor. */
  sort?: string;
}

export interface CompareOptions extends RangeOptions {
  /** An event expression. Default: the type's events that are not selected. */
  baseline?: string;
  /** Default: `start` and `stop`. */
  baselineStart?: Time;
  baselineStop?: Time;
}

export interface Comparison {
  /** How many events each side has. */
  selected: number;
  baseline: number;
  /** The one that differs most first. */
  fields: {
    field: string;
    /** From 0 to 1. */
    score: number;
    /** The most over-represented first. A bin of numbers runs from `value` up to `below`, where null is no end. */
    values: { value: Json; below?: number | null; selected: number; baseline: number }[];
  }[];
}

export interface LiveOptions extends CallOptions {
  /** Default: now. */
  start?: Time;
  /** How long to wait for late events, in ms. Default: 5 s. */
  delay?: number;
  /** How long an outage may last before the stream throws, in ms. Default: for ever. */
  retryFor?: number;
  /** Called once at the start of each outage. */
  onOutage?(error: QueryClientError): void;
}

export interface LiveEventOptions extends LiveOptions {
  /** Gives each event once, when it arrives, however late that is. `delay` then has no effect. */
  late?: boolean;
}

export type LiveMetricOptions = LiveOptions & Pick<MetricOptions, "step" | "top" | "tz" | "other" | "weekStart">;

export interface MetricRow {
  /** The bucket's start. */
  time: Date;
  value: number | null;
  /** With `.by(…)`: the value of each of its fields. */
  group?: JsonObject;
  /** The row is for all the groups that `top` left out, and has no `group`. */
  other?: true;
}

export interface FoundEvent<Data = Json> {
  time: Date;
  /** Only if the sender gave one. */
  id?: Json;
  /** The fields that the expression names; undefined if it names none. */
  data: Data;
}

export interface EventPage<Data = Json> {
  /** Oldest first, or as `sort` says. */
  events: FoundEvent<Data>[];
  /** Leads to the next older page, if there is one. */
  cursor?: string;
}

export interface QueryClient {
  /** The names of the event types, sorted. */
  types(options?: CallOptions): Promise<string[]>;
  /** A row for each bucket and group, oldest first. `truncated` says that `limit` left older buckets out. */
  metric(expression: string, options?: MetricOptions): Promise<{ rows: MetricRow[]; truncated: boolean }>;
  /** The newest events of a range. */
  page<Data = Json>(expression: string, options?: PageOptions): Promise<EventPage<Data>>;
  /** All events of a range, oldest first, read no faster than they are used. */
  events<Data = Json>(expression: string, options?: RangeOptions): AsyncGenerator<FoundEvent<Data>, void>;
  /** What is different about the events that an expression finds. */
  compare(expression: string, options?: CompareOptions): Promise<Comparison>;
  /** Events as they come, oldest first. After an outage it goes on where it was. */
  liveEvents<Data = Json>(expression: string, options?: LiveEventOptions): AsyncGenerator<FoundEvent<Data>, void>;
  /** The rows of each bucket once it has closed. After an outage it goes on where it was. */
  liveMetric(expression: string, options?: LiveMetricOptions): AsyncGenerator<MetricRow, void>;
}

export class QueryClientError extends Error {
  override readonly name = "QueryClientError";

  constructor(
    /**
     * - `refused`: the request or the token is wrong.
     * - `unavailable`: the evaluator is away, busy or without its database; trying again may work.
     */
    readonly code: "refused" | "unavailable",
    message: string,
    /** HTTP's, if there was an answer that has one. */
    readonly status?: number,
    /** Of the fault in an expression, in UTF-16 code units from 0. */
    readonly position?: number,
  ) {
    super(message);
  }
}
