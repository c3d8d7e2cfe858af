// The fields of OTLP that we read and write. The three signals share one envelope on the wire, and so here.
import protobuf from "protobufjs";

const envelope = (signal: string, records: string, record: string, rejected: string): string => `
  message ${signal}Request { repeated Resource${signal} resource${signal} = 1; }
  message Resource${signal} { Resource resource = 1; repeated Scope${signal} scope${signal} = 2; }
  message Scope${signal} { Scope scope = 1; repeated ${record} ${records} = 2; }
  message ${signal}Response { ${signal}PartialSuccess partialSuccess = 1; }
  message ${signal}PartialSuccess { int64 ${rejected} = 1; string errorMessage = 2; }`;

const POINT_TIMES = "optional fixed64 startTimeUnixNano = 2; optional fixed64 timeUnixNano = 3;";

const SCHEMA = `
  syntax = "proto3";
  ${envelope("Logs", "logRecords", "LogRecord", "rejectedLogRecords")}
  ${envelope("Spans", "spans", "Span", "rejectedSpans")}
  ${envelope("Metrics", "metrics", "Metric", "rejectedDataPoints")}

  message Resource { repeated KeyValue attributes = 1; }
  message Scope { string name = 1; string version = 2; repeated KeyValue attributes = 3; }
  message KeyValue { string key = 1; AnyValue value = 2; }
  message AnyValue {
    optional string stringValue = 1; optional bool boolValue = 2; optional int64 intValue = 3;
    optional double doubleValue = 4; ArrayValue arrayValue = 5; KeyValueList kvlistValue = 6; optional bytes bytesValue = 7;
  }
  message ArrayValue { repeated AnyValue values = 1; }
  message KeyValueList { repeated KeyValue values = 1; }

  message LogRecord {
    optional fixed64 timeUnixNano = 1; int32 severityNumber = 2; string severityText = 3; AnyValue body = 5;
    repeated KeyValue attributes = 6; optional bytes traceId = 9; optional bytes spanId = 10;
    optional fixed64 observedTimeUnixNano = 11; string eventName = 12;
  }

  message Span {
    optional bytes traceId = 1; optional bytes spanId = 2; optional bytes parentSpanId = 4; string name = 5; int32 kind = 6;
    optional fixed64 startTimeUnixNano = 7; optional fixed64 endTimeUnixNano = 8; repeated KeyValue attributes = 9;
    repeated SpanEvent events = 11; repeated SpanLink links = 13; SpanStatus status = 15;
  }
  message SpanEvent { optional fixed64 timeUnixNano = 1; string name = 2; repeated KeyValue attributes = 3; }
  message SpanLink { optional bytes traceId = 1; optional bytes spanId = 2; repeated KeyValue attributes = 4; }
  message SpanStatus { string message = 2; int32 code = 3; }

  message Metric {
    string name = 1; string unit = 3; Gauge gauge = 5; Sum sum = 7; Histogram histogram = 9;
    ExponentialHistogram exponentialHistogram = 10; Summary summary = 11;
  }
  message Gauge { repeated NumberPoint dataPoints = 1; }
  message Sum { repeated NumberPoint dataPoints = 1; int32 aggregationTemporality = 2; bool isMonotonic = 3; }
  message Histogram { repeated HistogramPoint dataPoints = 1; int32 aggregationTemporality = 2; }
  message ExponentialHistogram { repeated ExponentialPoint dataPoints = 1; int32 aggregationTemporality = 2; }
  message Summary { repeated SummaryPoint dataPoints = 1; }
  message NumberPoint {
    ${POINT_TIMES} optional double asDouble = 4; optional sfixed64 asInt = 6; repeated KeyValue attributes = 7; uint32 flags = 8;
  }
  message HistogramPoint {
    ${POINT_TIMES} optional fixed64 count = 4; optional double sum = 5; repeated fixed64 bucketCounts = 6;
    repeated double explicitBounds = 7; repeated KeyValue attributes = 9; uint32 flags = 10;
    optional double min = 11; optional double max = 12;
  }
  message ExponentialPoint {
    repeated KeyValue attributes = 1; ${POINT_TIMES} optional fixed64 count = 4; optional double sum = 5; sint32 scale = 6;
    optional fixed64 zeroCount = 7; Buckets positive = 8; Buckets negative = 9; uint32 flags = 10;
    optional double min = 12; optional double max = 13; double zeroThreshold = 14;
  }
  message Buckets { sint32 offset = 1; repeated uint64 bucketCounts = 2; }
  message SummaryPoint {
    ${POINT_TIMES} optional fixed64 count = 4; double sum = 5; repeated Quantile quantileValues = 6;
    repeated KeyValue attributes = 7; uint32 flags = 8;
  }
  message Quantile { double quantile = 1; double value = 2; }

  message Status { int32 code = 1; string message = 2; repeated Any details = 3; }
  message Any { string typeUrl = 1; bytes value = 2; }
  message RetryInfo { Duration retryDelay = 1; }
  message Duration { int64 seconds = 1; }`;

const { root } = protobuf.parse(SCHEMA);
root.resolveAll();

export const messageType = (name: string): protobuf.Type => root.lookupType(name);

// The library gives an absent 64-bit integer as 0, even an optional one, which would hide a value of another kind.
messageType("AnyValue").ctor.prototype.intValue = null;
messageType("NumberPoint").ctor.prototype.asInt = null;

/** A 64-bit integer, exactly. */
export type Long = bigint | { low: number; high: number; unsigned: boolean };
type Maybe<Value> = Value | null | undefined;

export function toBigInt(value: Maybe<Long>): bigint {
  if (typeof value === "bigint" || !value) return value ?? 0n;
  return (BigInt(value.unsigned ? value.high >>> 0 : value.high) << 32n) | BigInt(value.low >>> 0);
}

export interface AnyValue {
  stringValue?: Maybe<string>;
  boolValue?: Maybe<boolean>;
  intValue?: Maybe<Long>;
  doubleValue?: Maybe<number>;
  arrayValue?: Maybe<{ values: AnyValue[] }>;
  kvlistValue?: Maybe<{ values: KeyValue[] }>;
  bytesValue?: Maybe<Buffer>;
}

export interface KeyValue {
  key: string;
  value?: Maybe<AnyValue>;
}

export interface Attributed {
  attributes: KeyValue[];
}

export interface Scope extends Attributed {
  name: string;
  version: string;
}

interface Traced extends Attributed {
  traceId?: Maybe<Buffer>;
  spanId?: Maybe<Buffer>;
}

export interface LogRecord extends Traced {
  timeUnixNano?: Maybe<Long>;
  observedTimeUnixNano?: Maybe<Long>;
  severityNumber: number;
  severityText: string;
  body?: Maybe<AnyValue>;
  eventName: string;
}

export interface Span extends Traced {
  parentSpanId?: Maybe<Buffer>;
  name: string;
  kind: number;
  startTimeUnixNano?: Maybe<Long>;
  endTimeUnixNano?: Maybe<Long>;
  events: (Attributed & { timeUnixNano?: Maybe<Long>; name: string })[];
  links: Traced[];
  status?: Maybe<{ message: string; code: number }>;
}

export interface Buckets {
  offset: number;
  bucketCounts: Long[];
}

/** The members of all kinds of data point. */
export interface Point extends Attributed {
  startTimeUnixNano?: Maybe<Long>;
  timeUnixNano?: Maybe<Long>;
  flags: number;
  asDouble?: Maybe<number>;
  asInt?: Maybe<Long>;
  count?: Maybe<Long>;
  sum?: Maybe<number>;
  min?: Maybe<number>;
  max?: Maybe<number>;
  bucketCounts?: Long[];
  explicitBounds?: number[];
  scale?: number;
  zeroCount?: Maybe<Long>;
  zeroThreshold?: number;
  positive?: Maybe<Buckets>;
  negative?: Maybe<Buckets>;
  quantileValues?: { quantile: number; value: number }[];
}

export interface Points {
  dataPoints: Point[];
  aggregationTemporality?: number;
  isMonotonic?: boolean;
}

export type Metric = { name: string; unit: string } & Partial<
  Record<"gauge" | "sum" | "histogram" | "exponentialHistogram" | "summary", Maybe<Points>>
>;
