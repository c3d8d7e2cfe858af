import assert from "node:assert/strict";
import { test } from "node:test";
import StatsD from "hot-shots";
import { Child } from "../support/child.js";
import { countOf, storedData, useCollector } from "../support/collecting.js";
import { needs, pythonWith } from "../support/peers.js";
import { eventually } from "../support/wait.js";

const rig = useCollector(null);
const python = () =>
  pythonWith("telemetry", ["opentelemetry-sdk==1.46.2", "opentelemetry-exporter-otlp==1.46.1", "statsd==4.0.1"]);
const node = () => [process.execPath, ["test/interop/telemetry/sender.js"]];
const SENDERS = [
  ["Node", "http/protobuf", node, {}],
  ["Node", "http/json", node, { OTEL_EXPORTER_OTLP_COMPRESSION: "gzip" }],
  ["Node", "grpc", node, { OTEL_EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION: "explicit_bucket_histogram" }],
  ["Python", "http/protobuf", () => [python(), ["test/interop/telemetry/sender.py", "http"]], {}],
  [
    "Python",
    "grpc",
    () => [python(), ["test/interop/telemetry/sender.py", "grpc"]],
    {
      OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
      OTEL_EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION: "base2_exponential_bucket_histogram",
    },
  ],
];

for (const [sdk, protocol, command, more] of SENDERS) {
  test(
    `the ${sdk} SDK's three signals are stored over ${protocol}`,
    sdk === "Python" ? needs("python3") : {},
    async (t) => {
      const tokens = [{ token: "secret", scopes: ["write"] }];
      const { db, collector } = await rig.own(t, { "otlp-grpc-port": 0, tokens });
      const env = {
        OTEL_EXPORTER_OTLP_ENDPOINT:
          protocol === "grpc" ? `http://127.0.0.1:${collector.portOf("grpc")}` : collector.url,
        OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
        OTEL_EXPORTER_OTLP_HEADERS: "authorization=Bearer%20secret",
        OTEL_SERVICE_NAME: "shop",
        ...more,
      };
      const sender = new Child(...command(), { env });
      assert.equal(await sender.exited, 0, sender.stderr);

      const [span] = await storedData(db, "otel_span");
      assert.deepEqual(
        [span.service, span.name, span.kind, span.error, span.status_message, span.http, span.attributes, span.scope],
        [
          "shop",
          "pay",
          "server",
          true,
          "no answer",
          { route: "/pay" },
          { error: { type: "Timeout" } },
          { name: "probe" },
        ],
      );
      assert.ok(span.ms > 0 && span.events[0].n === 2);
      const [log] = await storedData(db, "otel_log");
      assert.deepEqual([log.message, log.level, log.user, log.trace_id], ["slow", "warn", { id: 7 }, span.trace_id]);
      const points = await storedData(db, "otel_metric");
      const named = (name) => points.filter((point) => point.name === name);
      assert.deepEqual(
        named("orders").map(({ kind, value, city }) => [kind, value, city]),
        [
          ["counter", 0, "Lyon"],
          ["counter", 3, "Lyon"],
        ],
      );
      const { count, sum, min, buckets } = named("latency").at(-1);
      assert.deepEqual([count, sum, min], [1, 12.5, 12.5]);
      const { gt = 10, le } = buckets.find((bucket) => bucket.count === 1);
      assert.ok(gt < 12.5 && le >= 12.5 && le <= 25);
    },
  );
}

test("the example's requests appear as spans", async (t) => {
  const { db, collector } = await rig.own(t);
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url };
  const app = new Child(process.execPath, ["examples/express-tracing.js", "0"], { env });
  await (await fetch(`${await app.printed((text) => text.trim())}/items/7`)).text();
  assert.equal(await app.stop(), 0);
  const [{ service, http }] = await storedData(db, "otel_span");
  assert.deepEqual([service, http.route, http.response.status_code], ["shop", "/items/:id", 200]);
});

async function statsdValues(db, count) {
  await eventually(async () => (await countOf(db, "statsd")) === count);
  return storedData(db, "statsd");
}

test("hot-shots' metrics are stored", async (t) => {
  const { db, collector } = await rig.own(t, { "udp-port": null, "statsd-port": 0 });
  const client = new StatsD({ host: "127.0.0.1", port: collector.portOf("udp"), maxBufferSize: 1000 });
  client.increment("hits", 2, { route: "/a" });
  client.event("deployed", "today");
  client.timing("load", 1.5);
  client.set("users", "ann");
  await new Promise((resolve) => client.close(resolve));
  assert.deepEqual(await statsdValues(db, 3), [
    { name: "hits", kind: "counter", value: 2, tags: { route: "/a" } },
    { name: "load", kind: "timer", value: 1.5 },
    { name: "users", kind: "set", value: "ann" },
  ]);
});

test("Python's statsd's metrics are stored", needs("python3"), async (t) => {
  const { db, collector } = await rig.own(t, { "udp-port": null, "statsd-port": 0 });
  const script = `import statsd
with statsd.StatsClient("127.0.0.1", ${collector.portOf("udp")}).pipeline() as p: p.incr("hits"); p.gauge("free", -2, delta=True)`;
  assert.equal(await new Child(python(), ["-c", script]).exited, 0);
  assert.deepEqual(await statsdValues(db, 2), [
    { name: "hits", kind: "counter", value: 1 },
    { name: "free", kind: "gauge", value: -2, relative: true },
  ]);
});
