import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:http2";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { Attributes } from "#lib/collector/sources/otlp/attributes.js";
import { decode } from "#lib/collector/sources/otlp/encodings.js";
import { messageType } from "#lib/collector/sources/otlp/messages.js";
import { countOf, startAgain, storedData, storedEvents, TIME, useCollector } from "../../support/collecting.js";
import { scratchFolder } from "../../support/scratch.js";
import { eventually } from "../../support/wait.js";

const rig = useCollector({ "otlp-grpc-port": 0, "max-body-bytes": 1 << 20 });
const T0 = Date.parse(TIME);
const ns = (ms, more = 0) => String(BigInt(T0 + ms) * 1_000_000n + BigInt(more));
const AS_JSON = { "content-type": "application/json" };
const AS_PROTOBUF = { "content-type": "application/x-protobuf" };
const text = (key, stringValue) => ({ key, value: { stringValue } });
const MEMBERS = { Logs: "logRecords", Spans: "spans", Metrics: "metrics" };

function request(signal, records, attributes = [text("service.name", "shop")]) {
  const scoped = { scope: { name: "lib", version: "1" }, [MEMBERS[signal]]: records };
  return { [`resource${signal}`]: [{ resource: { attributes }, [`scope${signal}`]: [scoped] }] };
}
const SHARED = { service: "shop", resource: { service: { name: "shop" } }, scope: { name: "lib", version: "1" } };

function protobufOf(signal, json) {
  const longsAsText = (value) =>
    typeof value === "bigint"
      ? String(value)
      : Array.isArray(value)
        ? value.map(longsAsText)
        : value?.$type
          ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, longsAsText(member)]))
          : value;
  const message = decode(`${signal}Request`, Buffer.from(JSON.stringify(json)), "json", Infinity);
  return messageType(`${signal}Request`).encode(longsAsText(message)).finish();
}

async function grpc(collector, service, message, { headers, compressed = 0 } = {}) {
  const session = connect(`http://127.0.0.1:${collector.portOf("grpc")}`);
  const path = `/opentelemetry.proto.collector.${service}/Export`;
  const stream = session.request({ ":method": "POST", ":path": path, "content-type": "application/grpc", ...headers });
  const prefix = Buffer.from([compressed, 0, 0, 0, 0]);
  prefix.writeUInt32BE(message.length, 1);
  const all = {};
  for (const name of ["response", "trailers"]) stream.on(name, (some) => Object.assign(all, some));
  await once(stream.end(Buffer.concat([prefix, message])).resume(), "close");
  session.close();
  return all;
}

const SPAN = {
  traceId: "5B8EFFF798038103D269B633813FC60C",
  spanId: "eee19b7ec3c1b174",
  parentSpanId: "0000000000000000",
  name: "pay",
  kind: 2,
  startTimeUnixNano: ns(0),
  endTimeUnixNano: ns(12, 500_000),
  status: { code: 2, message: "no" },
  events: [{ name: "retry", timeUnixNano: ns(1), attributes: [text("name", "x")] }],
  links: [{ traceId: "01", spanId: "eee19b7ec3c1b173" }],
  attributes: [
    text("db.system.name", "postgresql"),
    text("db.system", "pg"),
    text("error.type", "Timeout"),
    text("parent_id", "mine"),
    { key: "long", value: { intValue: "-9007199254740993" } },
    {
      key: "odd",
      value: {
        arrayValue: {
          values: [
            { doubleValue: "NaN" },
            { bytesValue: "AQI=" },
            { intValue: 0 },
            {},
            { doubleValue: 1.5 },
            { boolValue: false },
          ],
        },
      },
    },
  ],
  laterField: 1,
};

test("a span is the same event in JSON, in protobuf and over gRPC, and a retry anywhere is stored once", async (t) => {
  const { db, collector } = await rig.own(t, { "otlp-grpc-port": 0 });
  const other = await startAgain(t, collector, { "data-dir": scratchFolder() });
  const json = request("Spans", [SPAN, SPAN]);
  const bytes = protobufOf("Spans", json);
  assert.equal((await collector.post("/v1/traces", json, AS_JSON)).text, "{}");
  const reply = await collector.post("/v1/traces", bytes, AS_PROTOBUF);
  assert.deepEqual([reply.status, reply.text, reply.headers.get("content-type")], [200, "", "application/x-protobuf"]);
  await other.post("/v1/traces", gzipSync(bytes), { ...AS_PROTOBUF, "content-encoding": "gzip" });
  const zipped = { headers: { "grpc-encoding": "gzip" }, compressed: 1 };
  assert.equal((await grpc(other, "trace.v1.TraceService", gzipSync(bytes), zipped))["grpc-status"], "0");
  const data = {
    ...SHARED,
    name: "pay",
    ms: 12.5,
    kind: "server",
    error: true,
    status_message: "no",
    trace_id: "5b8efff798038103d269b633813fc60c",
    span_id: "eee19b7ec3c1b174",
    events: [{ name: "retry", time: "2026-01-05T09:30:00.001Z", attributes: { name: "x" } }],
    links: [{ span_id: "eee19b7ec3c1b173" }],
    db: { system: "pg", "system.name": "postgresql" },
    attributes: { error: { type: "Timeout" }, parent_id: "mine" },
    long: -9007199254740993n,
    odd: ["NaN", "AQI=", 0, null, 1.5, false],
  };
  assert.deepEqual(await storedEvents(db, "otel_span"), Array(4).fill({ time: T0, data }));
});

test("a log takes its level and time from what it has, and one without a time is never a retry", async () => {
  const records = [
    { timeUnixNano: ns(0), severityNumber: 24, severityText: "info", body: { boolValue: false }, eventName: "e" },
    { observedTimeUnixNano: ns(1), severityText: "WARNING" },
  ];
  for (const sent of [records, [{}], [{}]]) await rig.collector.post("/v1/logs", request("Logs", sent), AS_JSON);
  assert.deepEqual(await storedData(rig.db, "otel_log"), [
    { ...SHARED, message: false, level: "fatal", event: "e" },
    { ...SHARED, level: "warn" },
    SHARED,
    SHARED,
  ]);
});

test("a counter's series ignores the order of attributes, and starts from one zero", async (t) => {
  const { db, collector } = await rig.own(t);
  const other = await startAgain(t, collector, { "data-dir": scratchFolder() });
  const attributes = [text("a", "1"), text("b.c", "2")];
  for (const [index, to] of [collector, collector, other].entries()) {
    const point = {
      startTimeUnixNano: ns(0),
      timeUnixNano: ns(index + 1),
      asInt: 5 + index,
      attributes: attributes.reverse(),
    };
    const sum = { dataPoints: [point], aggregationTemporality: 2, isMonotonic: true };
    await to.post("/v1/metrics", protobufOf("Metrics", request("Metrics", [{ name: "orders", sum }])), AS_PROTOBUF);
  }
  const fixed = { ...SHARED, name: "orders", kind: "counter", cumulative: true, start: TIME, a: "1", b: { c: "2" } };
  assert.deepEqual(
    await storedData(db, "otel_metric"),
    [0, 5, 6, 7].map((value) => ({ ...fixed, series: "a53f671901930c10", value })),
  );
});

test("each kind of metric has its fields", async () => {
  const points = (point, more) => ({ dataPoints: [{ timeUnixNano: ns(0), ...point }], ...more });
  const metrics = [
    { gauge: points({ asDouble: 0 }) },
    { sum: points({ flags: 1, asInt: 3 }, { aggregationTemporality: 1 }) },
    { histogram: points({ count: 3, sum: 9, bucketCounts: [1, 2], explicitBounds: [2] }) },
    { exponentialHistogram: points({ count: 3, zeroCount: 1, positive: { offset: 2, bucketCounts: [0, 2] } }) },
    { summary: points({ count: 1, sum: 2, quantileValues: [{ value: 2 }] }) },
  ];
  await rig.collector.post("/v1/metrics", protobufOf("Metrics", request("Metrics", metrics)), AS_PROTOBUF);
  const stored = await storedData(rig.db, "otel_metric");
  assert.deepEqual(
    stored.map(({ service, resource, scope, series, cumulative, ...rest }) => rest),
    [
      { kind: "gauge", value: 0 },
      { kind: "updown" },
      {
        kind: "histogram",
        count: 3,
        sum: 9,
        buckets: [
          { le: 2, count: 1 },
          { le: "Infinity", count: 2 },
        ],
      },
      {
        kind: "histogram",
        count: 3,
        buckets: [
          { gt: 0, le: 0, count: 1 },
          { gt: 8, le: 16, count: 2 },
        ],
      },
      { kind: "summary", count: 1, sum: 2, quantiles: [{ quantile: 0, value: 2 }] },
    ],
  );
});

test("attributes keep every value, whatever their order", () => {
  const key = fc.array(fc.constantFrom("a", "b", "", "name", "attributes", "__proto__"), {
    minLength: 1,
    maxLength: 4,
  });
  const keys = fc.uniqueArray(key.map((parts) => parts.join(".")));
  const made = (attributes) => new Attributes(64).objectOf({ name: undefined }, attributes, 0);
  const leaves = (value) => (typeof value === "object" ? Object.values(value).flatMap(leaves) : [value]);
  const holds = (names) => {
    const attributes = names.map((name) => text(name, name));
    assert.deepEqual(made(attributes), made(attributes.toReversed()));
    assert.deepEqual(leaves(made(attributes)).sort(), names.toSorted());
  };
  fc.assert(fc.property(keys, holds), { seed: 20, numRuns: 500 });
});

const nested = (depth) => (depth ? { kvlistValue: { values: [{ key: "a", value: nested(depth - 1) }] } } : {});

test("a record that breaks a schema or a limit is refused alone", async (t) => {
  const { db, collector } = await rig.own(t);
  const schema = { jsonSchema: { properties: { level: { const: "info" } } }, check: "refuse" };
  assert.ok((await collector.request("PUT", "/1.0/schemas/otel_log", schema)).status < 300);
  const records = [{ severityNumber: 17 }, { body: nested(63) }, { body: nested(64) }, { severityNumber: 9 }];
  const { body } = await collector.post("/v1/logs", request("Logs", records), AS_JSON);
  assert.deepEqual(body.partialSuccess, {
    rejectedLogRecords: "2",
    errorMessage: "nesting too deep: max-nesting is 64",
  });
  assert.equal(await countOf(db, "otel_log"), 2);
});

test("what is too large, too deep or undecodable is refused in its own encoding", async () => {
  const { collector } = rig;
  const copied = request("Spans", Array(2000).fill({}), [text("large", "x".repeat(10_000))]);
  const bomb = gzipSync(Buffer.alloc(1 << 24));
  const wrap = (tag, inner) =>
    Buffer.concat([Buffer.from([tag, inner.length | 128, (inner.length >> 7) | 128, inner.length >> 14]), inner]);
  let deep = Buffer.alloc(0);
  for (let level = 0; level < 2000; level++) deep = wrap(0x2a, wrap(0x0a, deep));
  const cases = [
    [protobufOf("Spans", copied), 413, "8"],
    [bomb, 413, "8"],
    [Buffer.alloc(1 << 19, "0a00", "hex"), 413, "8"],
    [[0x12, 0x0a, 0x0a, 0x0a].reduce((inner, tag) => wrap(tag, inner), deep), 400, "3"],
    [protobufOf("Spans", request("Spans", [SPAN])).subarray(0, -3), 400, "3"],
  ];
  for (const [bytes, status, code] of cases) {
    const reply = await collector.post("/v1/traces", bytes, AS_PROTOBUF);
    assert.deepEqual([reply.status, reply.headers.get("content-type")], [status, "application/x-protobuf"]);
    assert.equal((await grpc(collector, "trace.v1.TraceService", bytes))["grpc-status"], code);
  }
  const { status, body } = await collector.post("/v1/traces", { resourceSpans: {} }, AS_JSON);
  assert.deepEqual([status, body.code], [400, 3]);
  assert.equal((await collector.post("/v1/traces", "{}")).status, 415);
  assert.equal((await grpc(collector, "other.Service", Buffer.alloc(0)))["grpc-status"], "12");
});

test("mutated protobuf is stored or refused, and never our own fault", async () => {
  const whole = protobufOf("Spans", request("Spans", [SPAN]));
  const place = fc.nat(whole.length - 1);
  const holds = async (changes, cut, path) => {
    const bytes = Buffer.from(whole);
    for (const [at, byte] of changes) bytes[at] = byte;
    const { status } = await rig.collector.post(path, bytes.subarray(0, cut ?? undefined), AS_PROTOBUF);
    assert.ok([200, 400].includes(status), String(status));
  };
  const changes = fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 3 });
  const paths = fc.constantFrom("/v1/traces", "/v1/logs", "/v1/metrics");
  await fc.assert(fc.asyncProperty(changes, fc.option(place, { freq: 2 }), paths, holds), { seed: 20, numRuns: 300 });
});

test("tokens apply, and a full spool asks for a retry soon", async (t) => {
  const tokens = [{ token: "t", scopes: ["write", "admin"] }];
  const config = { "otlp-grpc-port": 0, tokens, "spool-max-bytes": 1000, acknowledge: "spooled" };
  const { collector } = await rig.own(t, config);
  const bytes = protobufOf("Logs", request("Logs", [{}, {}, {}]));
  const refused = await collector.post("/v1/logs", bytes, AS_PROTOBUF);
  assert.deepEqual([refused.status, refused.headers.get("content-type")], [401, "application/x-protobuf"]);
  assert.equal((await grpc(collector, "logs.v1.LogsService", bytes))["grpc-status"], "16");
  const headers = { authorization: "Bearer t" };
  await collector.post("/admin/sinks/mongo/pause", undefined, headers);
  const full = await eventually(async () => {
    const reply = await collector.post("/v1/logs", bytes, { ...AS_PROTOBUF, ...headers });
    return reply.status === 503 && reply;
  });
  assert.equal(full.headers.get("retry-after"), "1");
  const trailers = await grpc(collector, "logs.v1.LogsService", bytes, { headers });
  assert.deepEqual([trailers["grpc-status"], trailers["google.rpc.retryinfo-bin"]], ["14", "CgIIAQ=="]);
});
