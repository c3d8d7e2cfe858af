// The states of a rule's groups, from one window to the next. The evaluator and the preview both go through this.
import type { Json } from "../../json/value.js";
import { type Condition, msOf } from "./rule.js";

/** The worst is last. */
export const STATES = ["ok", "no-data", "pending", "firing"] as const;
export type State = (typeof STATES)[number];

const MAX_GROUPS = 100_000;
const FORGET_MS = 864e5;

export interface Group {
  /** The values of the rule's fields. */
  group: Json[];
  state: State;
  value: number | null;
  since: number;
  /** Since when its window has been empty. */
  silent?: number;
}

/** By the JSON of `group`. */
export type Groups = Map<string, Group>;

/** One group's value in one window. */
export interface Sample {
  key: string;
  group: Json[];
  value: number;
  present: boolean;
}

export interface Change {
  key: string;
  group: Json[];
  /** `resolved` is any way out of `firing`. */
  state: State | "resolved";
  reason: Reason | null;
  value: number | null;
  time: number;
}

/** Why a group started or stopped firing. */
type Reason = "above" | "below" | "ok" | "no-data" | "forgotten" | "changed" | "deleted";

export const breachOf = ({ above, below }: Pick<Condition, "above" | "below">, value: number | null): Reason | null =>
  value === null ? null : value > Number(above) ? "above" : value < Number(below) ? "below" : null;

/** Brings the groups up to date with the window that is judged at `time`, and returns what changed. */
export function judge(condition: Condition, groups: Groups, samples: Iterable<Sample>, time: number): Change[] {
  const changes: Change[] = [];
  const holdMs = msOf(condition.for);
  for (const { key, group, value: exact, present } of samples) {
    const before = groups.get(key);
    if (!before && !present) continue;
    if (!present && time - (before?.silent ?? time) >= FORGET_MS) {
      changes.push(...forget(groups, [key], "forgotten", time));
      continue;
    }
    const value = Number.isFinite(exact) ? exact : null;
    const breach = breachOf(condition, value);
    const was = before?.state;
    const hasHeld = was === "firing" || time - (before && was === "pending" ? before.since : time) >= holdMs;
    const state = value === null ? "no-data" : !breach ? "ok" : hasHeld ? "firing" : "pending";
    const since = before && state === was ? before.since : time;
    groups.set(key, { group, state, value, since, silent: present ? undefined : (before?.silent ?? time) });
    if (state === was || (!was && !breach)) continue;
    if (was === "firing") changes.push({ key, group, state: "resolved", reason: state as Reason, value, time });
    else changes.push({ key, group, state, reason: breach, value, time });
  }
  if (groups.size <= MAX_GROUPS) return changes;
  const isFiring = ({ state }: Group): number => Number(state === "firing");
  const surplus = [...groups]
    .filter(([, { silent }]) => silent !== undefined)
    .sort(([, a], [, b]) => isFiring(a) - isFiring(b) || Number(a.silent) - Number(b.silent))
    .slice(0, groups.size - MAX_GROUPS)
    .map(([key]) => key);
  return changes.concat(forget(groups, surplus, "forgotten", time));
}

/** Removes groups, and resolves those that were firing. */
export function forget(groups: Groups, keys: readonly string[], reason: Reason, time: number): Change[] {
  return keys.flatMap((key) => {
    const { group, state } = groups.get(key) as Group;
    groups.delete(key);
    return state === "firing" ? [{ key, group, state: "resolved", reason, value: null, time }] : [];
  });
}
