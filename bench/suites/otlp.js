// npm run bench -- otlp [--events N] [--rounds N]
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { encode } from "#lib/collector/sources/otlp/encodings.js";
import { countOf, storedEvents } from "../../test/support/collecting.js";
import { startCollector } from "../../test/support/servers.js";
import { putRequest, sendAll, wireRequest } from "../ingest/load.js";
import { STORED, startMongod } from "../ingest/rig.js";
import { alternate, figure, printTable, ratio, withSpread } from "../measure.js";
import { inBatches, requests } from "../workload.js";

const options = parseArgs({
  options: { events: { type: "string", default: "100000" }, rounds: { type: "string", default: "5" } },
}).values;
const count = Number(options.events);
// The SDKs' default.
const BATCH = 512;
const WARM_UP = 40;

const attributesOf = (object) =>
  Object.entries(object).map(([key, value]) => ({
    key,
    value: typeof value === "string" ? { stringValue: value } : { intValue: value },
  }));
const resource = {
  attributes: attributesOf({
    "service.name": "shop",
    "service.version": "1.4.2",
    "host.name": "web1",
    "telemetry.sdk.name": "opentelemetry",
    "telemetry.sdk.language": "nodejs",
  }),
};

function spanOf({ time, data }) {
  const start = BigInt(Date.parse(time)) * 1_000_000n;
  const id = (bytes) => Buffer.from(crypto.getRandomValues(new Uint8Array(bytes)));
  return {
    traceId: id(16),
    spanId: id(8),
    name: `${data.method} ${data.path}`,
    kind: 2,
    startTimeUnixNano: String(start),
    endTimeUnixNano: String(start + BigInt(Math.round(data.ms * 1e6))),
    attributes: attributesOf({
      "http.request.method": data.method,
      "http.route": data.path,
      "http.response.status_code": data.status,
      "http.response.body.size": data.bytes,
      "server.address": data.host,
      "user.id": data.user,
    }),
  };
}

function exportRequest(events) {
  const scopeSpans = [{ scope: { name: "http", version: "1.0" }, spans: events.map(spanOf) }];
  const body = encode("SpansRequest", { resourceSpans: [{ resource, scopeSpans }] }, "protobuf");
  return wireRequest("/v1/traces", body, "Content-Type: application/x-protobuf\r\n");
}

const total = count + WARM_UP * BATCH;
const mongod = await startMongod();

async function ingest(wire, inspect) {
  const { db, url } = mongod.database();
  const collector = await startCollector({ "mongo-url": url });
  try {
    await sendAll(collector.url, wire.slice(0, WARM_UP), { connections: 2, reply: STORED });
    const { seconds } = await sendAll(collector.url, wire.slice(WARM_UP), { connections: 4, reply: STORED });
    assert.equal(await countOf(db, "otel_span"), total);
    await inspect?.(db);
    await collector.stop();
    await db.dropDatabase();
    return count / seconds;
  } finally {
    await collector.kill();
  }
}

try {
  const spans = Array.from(inBatches(requests(total), BATCH), exportRequest);
  let posts;
  await ingest(spans, async (db) => {
    const events = await storedEvents(db, "otel_span");
    const sent = events.map(({ time, data }) => ({ type: "otel_span", time: new Date(time), data }));
    posts = Array.from(inBatches(sent, BATCH), putRequest);
  });
  const contenders = { "JSON events": () => ingest(posts), "OTLP/protobuf": () => ingest(spans) };
  const rates = await alternate(contenders, Number(options.rounds));
  printTable(
    `${figure(count)} spans, batches of ${BATCH}, 4 connections`,
    ["sent as", "stored a second", "ratio"],
    Object.entries(rates).map(([name, rate]) => [
      name,
      withSpread(rate),
      ratio(rate.median / rates["JSON events"].median),
    ]),
  );
} finally {
  await mongod.stop();
}
