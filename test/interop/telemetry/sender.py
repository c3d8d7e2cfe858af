"""Sends one of each signal through OpenTelemetry's Python SDK. The argument is http or grpc."""
import sys
from importlib import import_module

from opentelemetry._logs import SeverityNumber
from opentelemetry.sdk._logs import LoggerProvider
from opentelemetry.sdk._logs.export import BatchLogRecordProcessor
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import PeriodicExportingMetricReader
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace import SpanKind, StatusCode


def exporter(module, name):
    return getattr(import_module(f"opentelemetry.exporter.otlp.proto.{sys.argv[1]}.{module}"), name)()


traces, logs = TracerProvider(), LoggerProvider()
traces.add_span_processor(BatchSpanProcessor(exporter("trace_exporter", "OTLPSpanExporter")))
logs.add_log_record_processor(BatchLogRecordProcessor(exporter("_log_exporter", "OTLPLogExporter")))
metrics = MeterProvider([PeriodicExportingMetricReader(exporter("metric_exporter", "OTLPMetricExporter"))])

with traces.get_tracer("probe").start_as_current_span("pay", kind=SpanKind.SERVER) as span:
    span.set_attributes({"http.route": "/pay", "error.type": "Timeout"})
    span.add_event("retry", {"n": 2})
    logs.get_logger("probe").emit(severity_number=SeverityNumber.WARN, body="slow", attributes={"user.id": 7})
    span.set_status(StatusCode.ERROR, "no answer")
metrics.get_meter("probe").create_counter("orders").add(3, {"city": "Lyon"})
metrics.get_meter("probe").create_histogram("latency", unit="ms").record(12.5)
for provider in (traces, logs, metrics):
    provider.shutdown()
