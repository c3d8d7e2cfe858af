import { Counter, Gauge, type Registry } from "prom-client";
import type { Route } from "../http/service.js";

/** Samples with equal labels add up. */
export type Samples = [labels: Record<string, string>, value: number][];

/** Adds a metric that is read at each scrape: a counter if its name ends in `_total`, and otherwise a gauge. */
export function addSampledMetric(
  registry: Registry,
  name: string,
  help: string,
  read: () => number | Samples | Promise<Samples>,
  label?: string,
): void {
  const collect = async (): Promise<void> => {
    const samples = await read();
    metric.reset();
    if (typeof samples === "number") metric.inc(samples);
    else for (const [labels, value] of samples) metric.inc(labels, value);
  };
  const options = { name, help, labelNames: label ? [label] : [], registers: [registry], collect };
  const metric: Counter | Gauge = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
}

export const metricsRoute = (registry: Registry): Route => ({
  method: "GET",
  path: "/metrics",
  access: "read",
  async handle(_request, response) {
    const text = await registry.metrics();
    response.writeHead(200, { "Content-Type": registry.contentType }).end(text);
  },
});
