// A rule's state, and what its targets are told of it. Nothing here touches the database or the network.
import { hash, randomUUID } from "node:crypto";
import { stringifyJson } from "../../json/json.js";
import type { Json, JsonObject } from "../../json/value.js";
import { breachOf, type Change, forget, type Groups, judge, type Sample, type State } from "./judge.js";
import { isMuted, msOf, type Rule } from "./rule.js";

/** A webhook's body, and the data of a `cuboid_alert` event. `ok`, `no-data` and `pending` occur only in events. */
export interface Notice {
  key: string;
  alert: string | null;
  name: string;
  state: State | "resolved" | "error";
  reason: string | null;
  group: JsonObject | null;
  value: number | null;
  time: string;
  url: string | null;
  /** How many more notices this one stands for. */
  omitted?: number;
}

/** What an evaluation has to make known. It is stored with the state, so neither is ever there without the other. */
export interface Outbox {
  history: Notice[];
  notices: { notice: Notice; targets: string[] }[];
}

export interface RuleState {
  /** The rule as it was last evaluated, by which its groups are resolved once it has changed or gone. */
  rule: Rule;
  /** Tells these notices from those of an earlier rule with the same id. */
  salt: string;
  /** The time of the last evaluation. It only grows. */
  time: number;
  fields: string[];
  groups: Groups;
  /** The groups that the targets believe to be firing. While the rule is muted, `ended` holds the news back. */
  told: Map<string, { omitted?: boolean; ended?: Change }>;
  error?: { reason: string; since: number; told: boolean };
}

export type Outcome = { fields: string[]; samples: Sample[] } | { error: string } | "deleted";

const MAX_NOTICES = 100;

export const named = (fields: readonly string[], values: readonly Json[]): JsonObject =>
  Object.fromEntries(fields.map((field, index) => [field, values[index]]));

export function initialState(rule: Rule): RuleState {
  return { rule, salt: randomUUID(), time: 0, fields: [], groups: new Map(), told: new Map() };
}

/** Moves a state on by one evaluation. */
export function advance(
  state: RuleState,
  rule: Rule,
  outcome: Outcome,
  time: number,
  publicUrl: string | null,
): Outbox {
  const { groups, told, rule: before } = state;
  const outbox: Outbox = { history: [], notices: [] };
  const muted = outcome !== "deleted" && isMuted(rule, time);
  const unmuted = !muted && isMuted(before, state.time);
  const noticeOf = noticeMaker(state, publicUrl);
  const record = (changes: readonly Change[]): void => {
    for (const change of changes) {
      outbox.history.push(noticeOf(change));
      const entry = told.get(change.key);
      if (entry && change.state === "resolved") entry.ended = change;
      else if (entry && change.state === "firing") entry.ended = undefined;
    }
  };
  const takeEnded = (): Pending[] =>
    [...told].flatMap(([key, { ended, omitted }]) =>
      ended && told.delete(key) ? [{ notice: noticeOf(ended), omitted }] : [],
    );

  // What ends because the rule has changed is told under its old name and fields, which the targets know it by.
  let ended: Pending[] = [];
  if (outcome === "deleted" || rule.expression !== before.expression) {
    const carriesOn =
      typeof outcome === "object" && "fields" in outcome && String(outcome.fields) === String(state.fields);
    const kept = new Set(carriesOn ? outcome.samples.map(({ key }) => key) : []);
    const gone = [...groups.keys()].filter((key) => !kept.has(key));
    record(forget(groups, gone, outcome === "deleted" ? "deleted" : "changed", time));
    ended = takeEnded();
  }
  Object.assign(state, { rule, time });

  if (outcome !== "deleted" && "error" in outcome) {
    if (!state.error) outbox.history.push(noticeOf({ state: "error", reason: outcome.error, time }));
    state.error = { since: time, told: false, ...state.error, reason: outcome.error };
  } else if (outcome !== "deleted") {
    if (state.error) outbox.history.push(noticeOf({ state: "ok", reason: "evaluated again", time }));
    Object.assign(state, { error: undefined, fields: outcome.fields });
    record(judge(rule, groups, outcome.samples, time));
  }

  const send = (pending: Pending[], targets: string[]): void => {
    if (targets.length) for (const notice of limited(pending, noticeOf, time)) outbox.notices.push({ notice, targets });
  };
  const kept = rule.notify.filter((target) => before.notify.includes(target));
  const dropped = before.notify.filter((target) => !kept.includes(target));
  const added = rule.notify.filter((target) => !kept.includes(target));
  if (dropped.length) {
    const all = [...told].map(([key, { omitted, ended }]) => {
      const change = { ...ended, ...groups.get(key), state: "resolved", reason: "changed", time } as const;
      return { notice: noticeOf(change), omitted };
    });
    send([...ended, ...all], dropped);
  }
  if (muted) {
    send(ended, kept);
    return outbox;
  }

  const pending = [...ended, ...takeEnded()];
  const firing: Pending[] = [];
  for (const [key, { group, state: own, value, since }] of groups) {
    const isNews = unmuted || !told.has(key);
    if (own !== "firing" || !(isNews || added.length)) continue;
    const notice = noticeOf({ group, state: own, reason: breachOf(rule, value), value, time: since });
    firing.push({ notice });
    if (!isNews) continue;
    const entry = { omitted: false };
    told.set(key, entry);
    pending.push({ notice, entry });
  }
  if (state.error && !state.error.told) {
    pending.unshift({ notice: noticeOf({ state: "error", reason: state.error.reason, time: state.error.since }) });
    state.error.told = true;
  }
  send(pending, kept);
  send(firing, added);
  return outbox;
}

/** What Alertmanager must hear again to keep it from lapsing. */
export function standingNotices(state: RuleState, publicUrl: string | null): Notice[] {
  const { rule, groups, error, time } = state;
  const noticeOf = noticeMaker(state, publicUrl);
  const notices = error?.told ? [noticeOf({ state: "error", reason: error.reason, time: error.since })] : [];
  let omitted = 0;
  for (const [key, entry] of state.told) {
    const group = groups.get(key);
    if (group?.state !== "firing") continue;
    if (entry.omitted) omitted++;
    else notices.push(noticeOf({ ...group, reason: breachOf(rule, group.value), time: group.since }));
  }
  return omitted ? [...notices, { ...noticeOf({ state: "firing", reason: "omitted", time }), omitted }] : notices;
}

export function testNotice(rule: Rule, publicUrl: string | null): Notice {
  return noticeMaker(initialState(rule), publicUrl)({ state: "firing", reason: "test", time: Date.now() });
}

interface Pending {
  notice: Notice;
  /** The targets heard of this group's firing only as a number. */
  omitted?: boolean;
  /** Its entry in `told`. */
  entry?: { omitted?: boolean };
}

type NoticeMaker = (
  facts: Pick<Notice, "state" | "reason"> & { group?: Json[]; value?: number | null; time: number },
) => Notice;

function limited(pending: Pending[], noticeOf: NoticeMaker, time: number): Notice[] {
  const sorted = pending.toSorted((a, b) => Number(!!a.omitted) - Number(!!b.omitted));
  const notices = sorted.slice(0, MAX_NOTICES).map(({ notice }) => notice);
  const rest = sorted.slice(MAX_NOTICES);
  if (rest.length === 0) return notices;
  for (const { entry } of rest) if (entry) entry.omitted = true;
  const state = rest.some(({ notice }) => notice.state === "firing") ? "firing" : "resolved";
  return [...notices, { ...noticeOf({ state, reason: "omitted", time }), omitted: rest.length }];
}

function noticeMaker(ruleState: RuleState, publicUrl: string | null): NoticeMaker {
  const urls = new Map<number, string | null>();
  return ({ state, reason, group, value = null, time }) => {
    const { rule, salt, fields } = ruleState;
    if (!urls.has(time)) urls.set(time, publicUrl && chartUrl(publicUrl, rule, time));
    return {
      key: hash("sha256", stringifyJson([salt, group, state, time])).slice(0, 32),
      alert: rule._id,
      name: rule.name,
      state,
      reason,
      group: group ? named(fields, group) : null,
      value,
      time: new Date(time).toISOString(),
      url: urls.get(time) ?? null,
    };
  };
}

function chartUrl(publicUrl: string, rule: Rule, time: number): string {
  const before = Math.max(36e5, 6 * msOf(rule.window) + msOf(rule.for));
  const range = [time - before, time + before / 4].map((edge) => new Date(edge).toISOString()).join("/");
  return `${publicUrl}/#/explore?${new URLSearchParams({ q: rule.expression, range })}`;
}
