import { hash } from "node:crypto";
import type { Event } from "../../event/event.js";
import type { JsonObject } from "../../json/value.js";

interface Request {
  time: number;
  host: string;
  method: string;
  path: string;
  ms: number;
  fault?: string;
}

/** The spans under a request's own, which is number 0. `from` and `to` are shares of its time. */
const CALLS = [
  { parent: 0, service: "shop", name: "load session", kind: "internal", from: 0.02, to: 0.14 },
  { parent: 0, service: "catalog", name: "find products", kind: "server", from: 0.16, to: 0.8, fails: true },
  { parent: 2, service: "cache", name: "GET products", kind: "client", from: 0.18, to: 0.25 },
  { parent: 2, service: "database", name: "SELECT products", kind: "client", from: 0.27, to: 0.77, fails: true },
  { parent: 0, service: "shop", name: "render", kind: "internal", from: 0.82, to: 0.98 },
];

/** A request's spans and logs, as the collector stores OpenTelemetry's. */
export function traceOf({ time, host, method, path, ms, fault }: Request): { id: string; events: Event[] } {
  const id = hash("sha256", `${time} ${host} ${path} ${ms}`).slice(0, 32);
  const spanId = (index: number): string => `${id.slice(0, 15)}${index}`;
  const event = (type: string, index: number, share: number, data: JsonObject): Event => ({
    type,
    time: time + Math.round(share * ms),
    id: `demo-${spanId(index)}`,
    data: { ...data, trace_id: id, span_id: spanId(index), resource: { host: { name: host } } },
  });
  const name = `${method} ${path}`;
  const events = [
    event("otel_span", 0, 0, { service: "shop", name, ms, kind: "server", error: Boolean(fault) }),
    ...CALLS.map(({ parent, from, to, fails, ...call }, index) =>
      event("otel_span", index + 1, from, {
        ...call,
        ms: Number(((to - from) * ms).toFixed(1)),
        error: Boolean(fault && fails),
        parent_id: spanId(parent),
      }),
    ),
    event("otel_log", 3, 0.25, { service: "cache", level: "info", message: "cache miss for products" }),
  ];
  if (fault) events.push(event("otel_log", 2, 0.79, { service: "catalog", level: "error", message: fault }));
  return { id, events };
}
