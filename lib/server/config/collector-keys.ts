import { boolean, bytes, duration, integer, key, oneOf, orOff, port } from "./kinds.js";

export const collectorKeys = {
  "http-port": key(orOff(port), 1080, "the collector's HTTP and WebSocket port; 0 picks a free one"),
  "udp-port": key(orOff(port), 1180, "the collector's UDP port"),
  "statsd-port": key(orOff(port), null, "the UDP port for StatsD, by convention 8125"),
  "otlp-grpc-port": key(orOff(port), null, "the port for OpenTelemetry over gRPC, by convention 4317"),
  "require-time": key(boolean, true, "refuse an event without a time; false stamps the arrival time"),
  "property-names": key(oneOf("any", "cube"), "any", "cube allows only Cube's documented property names in data"),
  "blob-threshold": key(orOff(bytes), 1024, "the size of JSON from which a member of data is compressed"),
  "max-body-bytes": key(bytes, 32 * 2 ** 20, "the largest body, after decompression, or WebSocket message"),
  // MongoDB nests 100 levels, and a replacement wraps the document in a few more.
  "max-nesting": key(integer(1, 90), 64, "the most levels of objects and arrays in an event's data"),
  "max-types": key(integer(1), 1000, "the most event types in the database"),
  // A namespace has at most 235 bytes when sharded, of which a database's name may take 63.
  "max-type-length": key(integer(1, 160), 100, "the most characters in a type"),
  acknowledge: key(oneOf("stored", "spooled"), "stored", "answer once events are in MongoDB, or once they are on disk"),
  "acknowledge-timeout": key(duration, 10_000, "the longest that an answer waits for MongoDB"),
  "spool-max-bytes": key(bytes, 2 ** 30, "the backlog at which the collector answers 503"),
  "quarantine-max-bytes": key(bytes, 64 * 2 ** 20, "the most unreadable input to keep in quarantine"),
};
