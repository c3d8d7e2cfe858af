import { Counter, Histogram, Registry } from "prom-client";

/** A source and the payload's format, such as http and json. */
export interface Origin {
  source: string;
  format: string;
}

const LATENCY_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

/** What has come in, for Prometheus. Other parts of the collector add their own metrics to the registry. */
export class Statistics {
  readonly registry = new Registry();
  readonly totals = { accepted: 0, refused: 0, dropped: 0 };
  private readonly counters = {
    accepted: this.counter("accepted", "Events that reached the spool."),
    refused: this.counter("refused", "Requests, messages and single events that were refused.", "reason"),
    dropped: this.counter("dropped", "Events that were discarded without the sender being told.", "reason"),
  };
  private readonly fastPath = new Counter({
    name: "cuboid_events_fast_path_total",
    help: "Events that went from JSON to BSON without being parsed.",
    registers: [this.registry],
  });
  private readonly latency = new Histogram({
    name: "cuboid_acknowledge_seconds",
    help: "The time from a batch's arrival to its acknowledgement.",
    labelNames: ["source", "format"],
    buckets: LATENCY_SECONDS,
    registers: [this.registry],
  });

  /** Shows an origin with a count of 0 before it is first used. */
  declare(origin: Origin): void {
    this.counters.accepted.inc({ ...origin }, 0);
  }

  accepted(origin: Origin, events: number): void {
    this.totals.accepted += events;
    this.counters.accepted.inc({ ...origin }, events);
  }

  tookFastPath(events: number): void {
    this.fastPath.inc(events);
  }

  acknowledged(origin: Origin, seconds: number): void {
    this.latency.observe({ ...origin }, seconds);
  }

  lost(outcome: "refused" | "dropped", origin: Origin, reason: string, events = 1): void {
    this.totals[outcome] += events;
    this.counters[outcome].inc({ ...origin, reason }, events);
  }

  private counter(outcome: string, help: string, ...labels: string[]): Counter {
    const labelNames = ["source", "format", ...labels];
    return new Counter({ name: `cuboid_events_${outcome}_total`, help, labelNames, registers: [this.registry] });
  }
}
