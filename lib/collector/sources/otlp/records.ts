// The events that OTLP's records become. These shapes are stored, and docs/send/telemetry.md describes them.
import type { Json, JsonObject } from "../../../json/value.js";
import { type Attributes, digestOf, type Fields, fromDouble, fromLong } from "./attributes.js";
import {
  type Attributed,
  type Buckets,
  type LogRecord,
  type Long,
  type Metric,
  type Point,
  type Points,
  type Scope,
  type Span,
  toBigInt,
} from "./messages.js";

export interface Translated {
  /** Undefined if the record has none. */
  time?: number;
  data: JsonObject;
  /** For a count that only grows: its value when it began, without which its first report would be no increase. */
  zero?: { id: string; make(): { time: number; data: JsonObject } };
}

interface Resource {
  service?: Json;
  resource?: JsonObject;
}

/** What the records of one resource and scope have in common. */
export interface Shared extends Resource {
  scope?: JsonObject;
  /** Of the resource and the scope. */
  digest(): string;
}

interface MetricPoint {
  metric: Metric;
  points: Points;
  point: Point;
}

const LEVELS = ["trace", "debug", "info", "warn", "error", "fatal"];
const LEVEL_NAMES: [RegExp, string][] = [
  [/^(?:trace|finest|finer|verbose)/, "trace"],
  [/^(?:debug|fine|dbg)/, "debug"],
  [/^(?:info|notice)/, "info"],
  [/^warn/, "warn"],
  [/^(?:err|severe)/, "error"],
  [/^(?:fatal|crit|alert|emerg|panic)/, "fatal"],
];
const SPAN_KINDS = [undefined, "internal", "server", "client", "producer", "consumer"];
const STATUS_ERROR = 2;
const CUMULATIVE = 2;
const NO_RECORDED_VALUE = 1;

const msOf = (nanoseconds: bigint): number | undefined => (nanoseconds ? Number(nanoseconds / 1_000_000n) : undefined);
const isoOf = (time: number | undefined): string | undefined => (time === undefined ? time : new Date(time).toJSON());
const doubleOf = (value: number | null | undefined): Json | undefined =>
  value == null ? undefined : fromDouble(value);
const unlessEmpty = (object: JsonObject): JsonObject | undefined => (Object.keys(object).length ? object : undefined);

function idOf(bytes: Buffer | null | undefined, length: number): string | undefined {
  const hex = bytes?.length === length ? bytes.toString("hex") : "";
  return /[^0]/.test(hex) ? hex : undefined;
}

export function resourceOf(resource: Attributed | undefined, attributes: Attributes): Resource {
  const named = resource?.attributes.findLast(({ key }) => key === "service.name");
  return {
    service: attributes.valueOf(named?.value, 1) ?? undefined,
    resource: unlessEmpty(attributes.objectOf({}, resource?.attributes ?? [], 1)),
  };
}

export function sharedBy({ service, resource }: Resource, by: Scope | undefined, attributes: Attributes): Shared {
  const own = { name: by?.name || undefined, version: by?.version || undefined };
  const scope = attributes.objectOf(own, by?.attributes ?? [], 1);
  let digest: string | undefined;
  return { service, resource, scope: unlessEmpty(scope), digest: () => (digest ??= digestOf([resource ?? {}, scope])) };
}

export function fromLog(log: LogRecord, { service, resource, scope }: Shared, attributes: Attributes): Translated {
  const text = log.severityText.trim().toLowerCase();
  const level = LEVELS[(log.severityNumber - 1) >> 2] ?? LEVEL_NAMES.find(([name]) => name.test(text))?.[1] ?? text;
  const fields = {
    message: attributes.valueOf(log.body, 1) ?? undefined,
    level: level || undefined,
    event: log.eventName || undefined,
    trace_id: idOf(log.traceId, 16),
    span_id: idOf(log.spanId, 8),
    service,
    resource,
    scope,
  };
  const time = msOf(toBigInt(log.timeUnixNano) || toBigInt(log.observedTimeUnixNano));
  return { time, data: attributes.objectOf(fields, log.attributes, 0) };
}

export function fromSpan(span: Span, { service, resource, scope }: Shared, attributes: Attributes): Translated {
  const [start, end] = [toBigInt(span.startTimeUnixNano), toBigInt(span.endTimeUnixNano)];
  const events = span.events.map((event) => {
    const own = { name: event.name || undefined, time: isoOf(msOf(toBigInt(event.timeUnixNano))) };
    return attributes.objectOf(own, event.attributes, 2);
  });
  const links = span.links.map((link) =>
    attributes.objectOf({ trace_id: idOf(link.traceId, 16), span_id: idOf(link.spanId, 8) }, link.attributes, 2),
  );
  const fields = {
    name: span.name || undefined,
    ms: start && end >= start ? Number(end - start) / 1e6 : undefined,
    kind: SPAN_KINDS[span.kind],
    error: span.status?.code === STATUS_ERROR,
    status_message: span.status?.message || undefined,
    trace_id: idOf(span.traceId, 16),
    span_id: idOf(span.spanId, 8),
    parent_id: idOf(span.parentSpanId, 8),
    events: events.length ? events : undefined,
    links: links.length ? links : undefined,
    service,
    resource,
    scope,
  };
  return { time: msOf(start), data: attributes.objectOf(fields, span.attributes, 0) };
}

export function pointsOf(metric: Metric): MetricPoint[] {
  const points = metric.gauge ?? metric.sum ?? metric.histogram ?? metric.exponentialHistogram ?? metric.summary;
  return points?.dataPoints.map((point) => ({ metric, points, point })) ?? [];
}

export function fromPoint({ metric, points, point }: MetricPoint, shared: Shared, attributes: Attributes): Translated {
  const kind = kindOf(metric, points);
  const isDistribution = kind === "histogram" || kind === "summary";
  const cumulative = kind === "summary" || points.aggregationTemporality === CUMULATIVE;
  const began = toBigInt(point.startTimeUnixNano);
  const [start, time] = [msOf(began), msOf(toBigInt(point.timeUnixNano))];
  const series = digestOf([metric.name, shared.digest(), attributes.objectOf({}, point.attributes, 0)]);
  const dataWith = ({ value, count, sum, min, max, buckets, quantiles }: Fields): JsonObject => {
    const { service, resource, scope } = shared;
    const [name, unit] = [metric.name || undefined, metric.unit || undefined];
    const fields = { name, unit, kind, cumulative, series, start: isoOf(start), value, count, sum, min, max };
    return attributes.objectOf({ ...fields, buckets, quantiles, service, resource, scope }, point.attributes, 0);
  };
  const value = point.asInt == null ? doubleOf(point.asDouble) : fromLong(point.asInt);
  const values = point.flags & NO_RECORDED_VALUE ? {} : isDistribution ? distributionOf(point) : { value };
  const data = dataWith(values);
  if (!cumulative || kind === "updown" || start === undefined || time === undefined || start > time)
    return { time, data };
  const make = () => ({
    // It must come before the point, also within one millisecond.
    time: Math.min(start, time - 1),
    data: dataWith(isDistribution ? { count: 0, sum: point.sum == null ? undefined : 0 } : { value: 0 }),
  });
  return { time, data, zero: { id: `${series}-${began}`, make } };
}

function kindOf(metric: Metric, points: Points): string {
  if (points === metric.gauge) return "gauge";
  if (points === metric.sum) return points.isMonotonic ? "counter" : "updown";
  return points === metric.summary ? "summary" : "histogram";
}

function distributionOf(point: Point): Fields {
  const buckets =
    point.bucketCounts?.map((count, index) => ({
      le: fromDouble(point.explicitBounds?.[index] ?? Infinity),
      count: fromLong(count),
    })) ?? exponentialBuckets(point);
  const quantiles = point.quantileValues?.map(({ quantile, value }) => ({
    quantile: fromDouble(quantile),
    value: fromDouble(value),
  }));
  return {
    count: fromLong(point.count),
    sum: doubleOf(point.sum),
    min: doubleOf(point.min),
    max: doubleOf(point.max),
    buckets: buckets.length ? buckets : undefined,
    quantiles: quantiles?.length ? quantiles : undefined,
  };
}

/** Those that hold something, lowest first, with both of their bounds. */
function exponentialBuckets({ scale = 0, zeroThreshold = 0, zeroCount, negative, positive }: Point): JsonObject[] {
  const bucket = (a: number, b: number, count: Long | null | undefined): JsonObject[] =>
    fromLong(count)
      ? [{ gt: fromDouble(Math.min(a, b) || 0), le: fromDouble(Math.max(a, b)), count: fromLong(count) }]
      : [];
  const side = (buckets: Buckets | null | undefined, sign: number): JsonObject[] => {
    const bound = (index: number): number => sign * 2 ** (((buckets?.offset ?? 0) + index) * 2 ** -scale);
    return buckets?.bucketCounts.flatMap((count, index) => bucket(bound(index), bound(index + 1), count)) ?? [];
  };
  return [...side(negative, -1).reverse(), ...bucket(-zeroThreshold, zeroThreshold, zeroCount), ...side(positive, 1)];
}
