import type { Quarantine } from "../spool/quarantine.js";
import type { Spool } from "../spool/spool.js";
import { VERSION } from "../version.js";
import type { Statistics } from "./intake/statistics.js";
import type { Pump, SinkReport } from "./sinks/pump.js";

interface HealthParts {
  spool: Spool;
  spoolMaxBytes: number;
  pumps: readonly Pump[];
  quarantine: Quarantine;
  statistics: Statistics;
}

export interface Health {
  /** `degraded` still takes events, and `unavailable` doesn't. */
  status: "ok" | "degraded" | "unavailable";
  /** Why it is not `ok`. */
  problems: string[];
  version: string;
  uptimeSeconds: number;
  events: Statistics["totals"];
  spool: {
    state: "ok" | "filling" | "unavailable";
    backlogBytes: number;
    backlogAgeSeconds: number;
    maxBytes: number;
    damagedRecords: number;
  };
  sinks: Record<string, SinkReport>;
  quarantine: Quarantine["totals"];
}

const FILLING = 0.5;

export function healthOf({ spool, spoolMaxBytes, pumps, quarantine, statistics }: HealthParts): Health {
  const sinks = pumps.map((pump) => [pump.sink.name, pump.report()] as const);
  const { unavailableReason } = spool;
  const backlogBytes = spool.backlogBytes();
  const filling = backlogBytes > spoolMaxBytes * FILLING;
  const problems = [
    unavailableReason ?? (filling && `the spool is ${Math.round((100 * backlogBytes) / spoolMaxBytes)}% full`),
    ...sinks.map(([name, { state, error }]) => state !== "ok" && `${name} is ${state}${error ? `: ${error}` : ""}`),
  ].filter((problem) => problem !== false);
  return {
    status: unavailableReason ? "unavailable" : problems.length ? "degraded" : "ok",
    problems,
    version: VERSION,
    uptimeSeconds: Math.round(process.uptime()),
    events: { ...statistics.totals },
    spool: {
      state: unavailableReason ? "unavailable" : filling ? "filling" : "ok",
      backlogBytes: pumps.reduce((sum, pump) => sum + pump.deferredBytes(), backlogBytes),
      backlogAgeSeconds: Math.max(...sinks.map(([, report]) => report.backlogAgeSeconds)),
      maxBytes: spoolMaxBytes,
      damagedRecords: spool.damage.count,
    },
    sinks: Object.fromEntries(sinks),
    quarantine: { ...quarantine.totals },
  };
}
