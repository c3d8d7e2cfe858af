import { Counter, Histogram, Registry } from "prom-client";
import type { Builder } from "../query/builder/builder.js";
import type { Engine } from "../query/engine.js";
import { addSampledMetric } from "../server/prometheus.js";

const BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120];

/** The evaluator's own metrics, to which others can be added. */
export function registryFor(engine: Engine, builder?: Builder): Registry {
  const registry = new Registry();
  const registers = [registry];
  const queries = new Counter({
    name: "cuboid_queries_total",
    help: "Questions that have ended",
    labelNames: ["kind", "outcome"],
    registers,
  });
  const seconds = new Histogram({
    name: "cuboid_query_seconds",
    help: "How long questions took",
    labelNames: ["kind"],
    buckets: BUCKETS,
    registers,
  });
  engine.onAnswered = (kind, outcome, ms) => {
    queries.inc({ kind, outcome });
    seconds.observe({ kind }, ms / 1000);
  };
  const samples: [string, string, () => number | undefined][] = [
    ["cuboid_queries_running", "Queries under way", () => engine.running[0]],
    ["cuboid_query_memory_bytes", "What running queries hold of query-memory", () => engine.memory.used],
    ["cuboid_column_memory_bytes", "What decoded columns hold of column-memory", () => engine.decoded.bytes],
    [
      "cuboid_columns_behind_types",
      "Types whose columns the builder has yet to bring up to date",
      () => builder?.behind,
    ],
    ["cuboid_column_builds_total", "Jobs that the builder has done", () => builder?.totals.jobs],
    ["cuboid_column_build_failures_total", "Jobs of the builder that failed", () => builder?.totals.failures],
    [
      "cuboid_column_build_seconds_total",
      "Time that the builder's jobs took",
      () => builder && builder.totals.ms / 1000,
    ],
    ["process_resident_memory_bytes", "Resident memory", () => process.memoryUsage.rss()],
    [
      "process_cpu_seconds_total",
      "User and system CPU time",
      () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,
    ],
  ];
  for (const [name, help, read] of samples) addSampledMetric(registry, name, help, () => read() ?? 0);
  return registry;
}
