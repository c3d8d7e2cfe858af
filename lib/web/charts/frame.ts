import { jsonText, plainText } from "../api/json.js";
import { endsOf, exchange, noticeIn } from "../api/request.js";
import type { Band, Group } from "../expression/rewrite.js";
import type { Span } from "../time/range.js";
import { zoneName } from "../time/zone.js";

/** Null is a gap. */
export type Values = (number | null)[];

export interface Series {
  key: string;
  label: string;
  colour: string;
  /** Which of the chart's metrics. */
  metric: number;
  group?: Group;
  /** It stands for all the groups past the top. */
  other?: boolean;
  band?: Band;
  values: Values;
  earlier?: Values;
  /** The group's events in the range, where the value doesn't tell how many it rests on. */
  count?: number;
}

/** Buckets, as columns. Each ends where the next begins. */
export interface Frame {
  times: number[];
  stop: number;
  series: Series[];
}

export const bucketOf = ({ times, stop }: Frame, index: number): Span => ({
  start: times[index],
  stop: times[index + 1] ?? stop,
});

export const extentOf = ({ times, stop }: Frame): Span => ({ start: times[0], stop });

export const groupText = (group: Group): string => Object.values(group).map(plainText).join(" · ");

export interface Answer {
  /** By the group as JSON, in the evaluator's order. */
  series: Map<string, { group?: Group; other?: boolean; at: Map<number, number | null> }>;
  /** How many there are in all, if only the top were asked for. */
  groups: number;
  notice?: string;
}

export type Ask = (expression: string, more?: { step?: string; top?: number; other?: 1 }) => Promise<Answer>;

interface Row {
  time: string;
  value?: number | bigint | null;
  group?: Group;
  other?: boolean;
}

/** Asks for metrics over one span, by default as one bucket. */
export function askerFor(span: Span, signal: AbortSignal): Ask {
  return async (expression, more) => {
    const query = { expression, ...endsOf(span), step: "all", tz: zoneName(), ...more };
    const { body, headers } = await exchange<Row[]>("metric", { query, signal });
    const series: Answer["series"] = new Map();
    for (const { time, value = null, group, other } of body) {
      const key = other ? "other" : jsonText(group ?? null);
      if (!series.has(key)) series.set(key, { group, other, at: new Map() });
      // A retention can make the one bucket start later than the span.
      series
        .get(key)
        ?.at.set(query.step === "all" ? span.start : Date.parse(time), value === null ? null : Number(value));
    }
    return { series, groups: Number(headers.get("Cuboid-Groups")), notice: noticeIn(headers) };
  };
}

export const timesIn = (answers: Answer[]): number[] =>
  [...new Set(answers.flatMap(({ series }) => [...([...series.values()][0]?.at.keys() ?? [])]))].sort((a, b) => a - b);

/** The value of an answer that has one bucket. */
export const totalIn = ({ series }: Answer, key = "null"): number | null =>
  [...(series.get(key)?.at.values() ?? [])][0] ?? null;
