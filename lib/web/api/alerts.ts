import type { Group } from "../expression/rewrite.js";
import type { Span } from "../time/range.js";
import { endsOf, request } from "./request.js";

/** Milliseconds, or such as 5m. */
type Length = string | number;

export interface Condition {
  expression: string;
  window: Length;
  above?: number;
  below?: number;
  for: Length;
  every?: Length;
  delay?: Length;
}

export interface Rule extends Condition {
  version: 1;
  id: string;
  revision: number;
  name: string;
  notify: string[];
  "muted-until"?: string | null;
}

export interface Target {
  name: string;
  format?: string;
  waiting: number;
  refused: number;
  error: string | null;
}

export interface Alert extends Rule {
  state: string;
  reason?: string;
  counts: Record<string, number>;
  groups: { group: Group; state: string; value: number | null; since: string }[];
  targets: Target[];
}

export const MOST_GROUPS = 100;
const routeOf = (id: string): string => `alerts/${encodeURIComponent(id)}`;

export const listAlerts = (signal: AbortSignal): Promise<Alert[]> => request("alerts", { query: { limit: 3 }, signal });

export const listTargets = (signal: AbortSignal): Promise<Target[]> => request("alert-targets", { signal });

export const loadAlert = (id: string, signal?: AbortSignal): Promise<Alert> =>
  request(routeOf(id), { query: { limit: MOST_GROUPS }, signal });

export const saveRule = (rule: Rule): Promise<Alert> =>
  // Its groups may hold integers that JSON.stringify can't spell, and the evaluator wants none of them back.
  request(routeOf(rule.id), { method: "PUT", body: { ...rule, groups: undefined } });

export const deleteRule = ({ id, revision }: Rule): Promise<unknown> =>
  request(routeOf(id), { method: "DELETE", query: { revision } });

export const testRule = ({ id }: Rule): Promise<{ name: string; error: string | null }[]> =>
  request(`${routeOf(id)}/test`, { method: "POST" });

/** When it would have fired. */
export async function previewRule(condition: Condition, span: Span, signal: AbortSignal): Promise<Span[]> {
  const body = { ...condition, ...endsOf(span) };
  const firings = await request<{ start: string; stop: string | null }[]>("alerts/preview", {
    method: "POST",
    body,
    signal,
  });
  return firings.map(({ start, stop }) => ({ start: Date.parse(start), stop: stop ? Date.parse(stop) : span.stop }));
}
