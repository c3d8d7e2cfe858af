import { request } from "./request.js";

interface Backlog {
  backlogBytes: number;
  backlogAgeSeconds: number;
}

export interface Collector {
  id: string;
  host: string;
  at: string;
  state: "running" | "silent" | "stopped";
  eventsPerSecond: number;
  health: {
    status: "ok" | "degraded" | "unavailable";
    problems: string[];
    version: string;
    uptimeSeconds: number;
    events: { accepted: number; refused: number; dropped: number };
    spool: Backlog & { maxBytes: number; damagedRecords: number };
    sinks: Record<
      string,
      Backlog & { state: string; written: number; refused: number; dropped?: number; errors: number }
    >;
    quarantine: { entries: number; events: number };
  };
}

export interface Status {
  version: string;
  collectorPort: number | null;
  database:
    | { status: "unavailable"; error: string }
    | {
        status: "ok";
        name: string;
        version: string;
        pingMs: number;
        bytes: number;
        diskBytes: number;
        freeBytes: number | null;
      };
  collectors: Collector[];
}

export const loadStatus = (signal: AbortSignal): Promise<Status> => request("status", { signal });
