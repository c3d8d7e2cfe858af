// An Express app whose requests are stored as spans:
// OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1080 node examples/express-tracing.js [a port]
import { SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { NodeSDK } from "@opentelemetry/sdk-node";
import express from "express";

const sdk = new NodeSDK({ serviceName: "shop" });
sdk.start();
const tracer = trace.getTracer("example");
const app = express();

// OpenTelemetry's instrumentations for HTTP and Express do this, and more, by themselves.
app.use((request, response, next) => {
  const span = tracer.startSpan(request.method, { kind: SpanKind.SERVER });
  response.on("finish", () => {
    span.setAttributes({
      "http.request.method": request.method,
      "http.route": request.route?.path,
      "http.response.status_code": response.statusCode,
    });
    if (response.statusCode >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
    span.end();
  });
  next();
});

app.get("/", (_request, response) => response.send("Hello"));
app.get("/items/:id", (request, response) => response.json({ id: request.params.id }));

const [port = 3000] = process.argv.slice(2);
const server = app.listen(port, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => sdk.shutdown()));
