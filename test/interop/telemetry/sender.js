// Sends one of each signal through OpenTelemetry's Node SDK, which the environment alone sets up.
import { metrics, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { logs } from "@opentelemetry/api-logs";
import { NodeSDK } from "@opentelemetry/sdk-node";

const sdk = new NodeSDK();
sdk.start();
trace.getTracer("probe").startActiveSpan("pay", { kind: SpanKind.SERVER }, (span) => {
  span.setAttributes({ "http.route": "/pay", "error.type": "Timeout" }).addEvent("retry", { n: 2 });
  logs.getLogger("probe").emit({ severityNumber: 13, body: "slow", attributes: { "user.id": 7 } });
  span.setStatus({ code: SpanStatusCode.ERROR, message: "no answer" }).end();
});
metrics.getMeter("probe").createCounter("orders").add(3, { city: "Lyon" });
metrics.getMeter("probe").createHistogram("latency", { unit: "ms" }).record(12.5);
await sdk.shutdown();
