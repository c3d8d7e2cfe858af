import type { Event } from "../../event/event.js";
import type { JsonObject } from "../../json/value.js";
import { HOSTS, type Incident, incidentAt, MINUTE, requestsPerMinute } from "./conditions.js";
import { Dice } from "./dice.js";
import { traceOf } from "./traces.js";

const PAGES = [
  { method: "GET", path: "/", ms: 22, bytes: 18_000 },
  { method: "GET", path: "/products", ms: 48, bytes: 42_000 },
  { method: "GET", path: "/search", ms: 130, bytes: 27_000 },
  { method: "GET", path: "/api/stock", ms: 12, bytes: 600 },
  { method: "POST", path: "/api/cart", ms: 35, bytes: 900 },
  { method: "GET", path: "/account", ms: 60, bytes: 9000 },
  { method: "POST", path: "/checkout", ms: 310, bytes: 3000 },
  { method: "POST", path: "/signup", ms: 180, bytes: 1500 },
];
const PRODUCTS = Object.entries({ mug: 12.5, notebook: 7, poster: 18, shirt: 24, backpack: 69, lamp: 115 });
const COUNTRIES = ["US", "DE", "GB", "FR", "IN", "BR", "JP", "CA"];
const LAYERS = ["router", "session", "cart", "catalog", "pricing", "stock", "pool", "render"];
const FAULTS: Record<string, string> = {
  TypeError: "the cart has no currency",
  UpstreamError: "timeout calling the payment service",
  PoolTimeoutError: "no database connection came free in time",
  OutOfMemoryError: "the image cache could not grow",
};
const USERS = 20_000;
const RELEASES = { good: "4.1", bad: "4.2-canary" };
/** One in so many requests is traced, and each that fails. */
const TRACED = 40;

type Note = (type: string, time: number, data: JsonObject) => void;

/** A made-up web shop's events in one minute, oldest first; a trace may run past its end. The same minute always gives the same events and ids. */
export function eventsOfMinute(start: number): Event[] {
  const dice = new Dice(start / MINUTE);
  const events: Event[] = [];
  const note: Note = (type, time, data) =>
    events.push({ type, time, id: `demo-${(start / MINUTE).toString(36)}-${events.length}`, data });
  const traces: Event[] = [];
  const incident = incidentAt(start);
  const incidentOn = (host: string) => ((incident?.host ?? host) === host ? incident : undefined);
  const load = requestsPerMinute(start);

  for (let left = Math.round(dice.around(load, 0.1)); left > 0; left--) {
    const host = HOSTS[dice.below(HOSTS.length)];
    traces.push(...visit(dice, note, start + dice.below(MINUTE), host, incidentOn(host)));
  }
  for (const [index, host] of HOSTS.entries()) {
    const trouble = incidentOn(host);
    const cpu = Math.min(dice.around(8 + load * 0.55 + index * 3, 0.08) + (trouble ? trouble.slowdown * 6 : 0), 100);
    const memory = dice.around(trouble?.host ? 7700 : 2600 + index * 300 + load * 9, 0.015);
    note("system", start + index * 1000, { host, cpu: Number(cpu.toFixed(1)), memory_mb: Math.round(memory) });
  }
  return [...events, ...traces].sort((a, b) => a.time - b.time);
}

/** Notes a request and what came of it, and returns its trace if it has one. */
function visit(dice: Dice, note: Note, time: number, host: string, incident?: Incident): Event[] {
  const page = dice.favouring(PAGES);
  const { method, path } = page;
  const account = Math.floor(dice.fraction() ** 2 * USERS);
  const user = `u${10_000 + account}`;
  const country = new Dice(account).favouring(COUNTRIES);
  const status = statusOf(dice, method, incident);
  const ms = Math.ceil(dice.around(page.ms * (1 + HOSTS.indexOf(host) * 0.12) * (incident?.slowdown ?? 1), 0.5));
  const bytes = status === 304 ? 0 : Math.round(dice.around(status === 200 ? page.bytes : 400, 0.25));
  const release = incident ? RELEASES.bad : RELEASES.good;
  const kind = status >= 500 ? (incident?.fault ?? dice.favouring(["TypeError", "UpstreamError"])) : undefined;
  const trace =
    kind || time % TRACED === 0 ? traceOf({ time, host, method, path, ms, fault: kind && FAULTS[kind] }) : undefined;
  const link: JsonObject = trace ? { trace_id: trace.id } : {};
  note("request", time, { host, method, path, status, ms, bytes, country, user, release, ...link });

  if (kind) {
    note("error", time, { host, path, kind, message: FAULTS[kind], ...link, stack: stackOf(dice, kind) });
  } else if (status === 200 && path === "/checkout" && dice.chance(0.4)) {
    note("order", time, { user, country, ...basketOf(dice), payment: dice.favouring(["card", "wallet", "invoice"]) });
  } else if (status === 200 && path === "/signup" && dice.chance(0.15)) {
    const plan = dice.favouring(["free", "free", "plus", "business"]);
    note("signup", time, { user, country, plan, source: dice.favouring(["search", "direct", "referral", "ad"]) });
  }
  return trace?.events ?? [];
}

function statusOf(dice: Dice, method: string, incident?: Incident): number {
  if (dice.chance(incident?.failureRate ?? 0.004)) return incident && dice.chance(0.6) ? 503 : 500;
  if (dice.chance(0.02)) return method === "GET" ? 404 : 400;
  return method === "GET" && dice.chance(0.1) ? 304 : 200;
}

function basketOf(dice: Dice): JsonObject {
  const items = Array.from({ length: dice.favouring([1, 2, 3, 4]) }, () => {
    const [product, price] = dice.favouring(PRODUCTS);
    return { product, price, quantity: dice.favouring([1, 1, 2, 3]) };
  });
  return { total: items.reduce((total, { price, quantity }) => total + price * quantity, 0), items };
}

/** Long enough for the collector to pack it. */
function stackOf(dice: Dice, kind: string): string {
  const frames = Array.from({ length: 90 + dice.below(60) }, () => {
    const layer = dice.favouring(LAYERS);
    const step = dice.favouring(["handle", "next", "load", "resolve"]);
    return `    at async ${layer}.${step} (shop/lib/${layer}/${step}.js:${20 + layer.length * step.length}:11)`;
  });
  return [`${kind}: ${FAULTS[kind]}`, ...frames].join("\n");
}
