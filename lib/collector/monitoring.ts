import type { Registry } from "prom-client";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { queryOf } from "../http/target.js";
import { addSampledMetric, metricsRoute, type Samples } from "../server/prometheus.js";
import type { Health } from "./health.js";
import { ningHealth } from "./ning/health.js";
import type { SinkReport } from "./sinks/pump.js";
import type { FeedCounts } from "./sinks/sink.js";

const GAUGES: [name: string, help: string, read: (health: Health) => number][] = [
  ["cuboid_accepting", "1 while events can be taken.", ({ status }) => Number(status !== "unavailable")],
  ["cuboid_spool_backlog_bytes", "What the slowest sink has yet to take.", ({ spool }) => spool.backlogBytes],
  ["cuboid_spool_max_bytes", "The backlog at which events are refused.", ({ spool }) => spool.maxBytes],
  ["cuboid_spool_damaged_records", "Damaged records that were set aside.", ({ spool }) => spool.damagedRecords],
  ["cuboid_quarantine_entries", "Entries in quarantine.", ({ quarantine }) => quarantine.entries],
  ["cuboid_quarantine_events", "Refused events in quarantine.", ({ quarantine }) => quarantine.events],
  ["process_resident_memory_bytes", "Resident memory.", () => process.memoryUsage.rss()],
];

const SINK_METRICS: [name: string, help: string, read: (report: SinkReport) => number][] = [
  ["cuboid_sink_written_total", "Events that a sink has written.", ({ written }) => written],
  ["cuboid_sink_refused_total", "Events that a sink refused for good.", ({ refused }) => refused],
  ["cuboid_sink_errors_total", "Writes that failed and were tried again.", ({ errors }) => errors],
  ["cuboid_sink_flushes_total", "Writes that succeeded.", ({ flushes }) => flushes],
  ["cuboid_sink_lag_bytes", "What a sink has yet to take.", ({ backlogBytes }) => backlogBytes],
  [
    "cuboid_sink_lag_seconds",
    "The age of the oldest event that it has yet to take.",
    ({ backlogAgeSeconds }) => backlogAgeSeconds,
  ],
  ["cuboid_sink_up", "1 unless a sink is failing or paused.", ({ state }) => Number(state === "ok")],
];

const archiveSample =
  (fact: "files" | "stagedBytes") =>
  ({ sinks: { archive } }: Health): Samples =>
    archive ? [[{}, archive[fact] ?? 0]] : [];
const feedSamples =
  (count: keyof FeedCounts) =>
  ({ sinks: { feed } }: Health): Samples =>
    Object.entries(feed?.types ?? {}).map(([type, counts]) => [{ type }, counts[count]]);

const OPTIONAL_METRICS: [name: string, help: string, read: (health: Health) => Samples][] = [
  ["cuboid_archive_files_total", "Files that the archive has delivered.", archiveSample("files")],
  ["cuboid_archive_staged_bytes", "The size of the files that it has yet to deliver.", archiveSample("stagedBytes")],
  ["cuboid_feed_enqueued_total", "Messages that were spooled for the feed.", feedSamples("enqueued")],
  ["cuboid_feed_sent_total", "Messages for which the broker gave its receipt.", feedSamples("sent")],
  ["cuboid_feed_dropped_total", "Messages that the feed skipped, or the broker refused.", feedSamples("dropped")],
];

/** Health answers anyone, so that a load balancer needs no token, but gives its details only to those who may read. */
export function monitoringRoutes(health: () => Health, registry: Registry): Route[] {
  registerMetrics(health, registry);
  return [
    {
      method: "GET",
      path: "/health",
      access: "public",
      anyPage: true,
      handle(_request, response, caller) {
        const report = health();
        response.setHeader("Cache-Control", "no-store");
        sendJson(
          response,
          caller.mayRead() ? report : { status: report.status },
          report.status === "unavailable" ? 503 : 200,
        );
      },
    },
    {
      method: "GET",
      path: "/1.0/healthcheck",
      access: "public",
      anyPage: true,
      handle(request, response, caller) {
        const report = ningHealth(health(), `${request.protocol}://${request.headers.host}/1.0/healthcheck`);
        if (!caller.mayRead()) for (const item of report.items) item.message = "";
        const status = report.items.every(({ code }) => code === "OK") ? 200 : 500;
        response.writeHead(status, { "Content-Type": "application/json; charset=UTF-8", "Cache-Control": "no-store" });
        response.end(JSON.stringify(report, null, queryOf(request).get("pretty") === "true" ? 2 : 0));
      },
    },
    metricsRoute(registry),
  ];
}

function registerMetrics(health: () => Health, registry: Registry): void {
  for (const [name, help, read] of GAUGES) addSampledMetric(registry, name, help, () => read(health()));
  for (const [name, help, read] of SINK_METRICS) {
    const bySink = (): Samples => Object.entries(health().sinks).map(([sink, report]) => [{ sink }, read(report)]);
    addSampledMetric(registry, name, help, bySink, "sink");
  }
  for (const [name, help, read] of OPTIONAL_METRICS)
    addSampledMetric(registry, name, help, () => read(health()), "type");
}
