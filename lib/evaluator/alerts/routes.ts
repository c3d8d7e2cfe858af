import { InputError } from "../../base/errors.js";
import type { Caller } from "../../http/caller.js";
import { sendJson } from "../../http/replies.js";
import type { Route } from "../../http/service.js";
import type { JsonObject } from "../../json/value.js";
import type { Engine } from "../../query/engine.js";
import { signalOf } from "../formats.js";
import { Parameters } from "../parameters.js";
import { parametersOf } from "../query-routes.js";
import { SavedItems, withId } from "../saved-routes.js";
import { STATES } from "./judge.js";
import type { Notifier } from "./notifier.js";
import { preview } from "./preview.js";
import { type Rule, readPreview, readRule } from "./rule.js";
import { named, type RuleState, testNotice } from "./state.js";
import type { AlertStore, QueueReport } from "./store.js";

interface Parts {
  engine: Engine;
  store: AlertStore;
  notifiers: readonly Notifier[];
  publicUrl: string | null;
  onChange(): void;
}

export function alertRoutes({ engine, store, notifiers, publicUrl, onChange }: Parts): Route[] {
  const targets = notifiers.map(({ target: { name, format } }) => ({ name, format }));
  const rules = new SavedItems<Rule>(engine, {
    noun: "alert",
    collection: store.rules,
    onChange,
    read(body, caller) {
      requireReader(caller);
      return readRule(
        body,
        targets.map(({ name }) => name),
      );
    },
    async show(all, request) {
      const limit = parametersOf(request).limit();
      const queues = await store.report();
      const statuses = new Map<string, object>();
      for await (const state of store.read({ _id: { $in: all.map(({ _id }) => _id) } }))
        statuses.set(state.rule._id, statusOf(state, limit));
      return all.map((rule) => ({
        ...withId(rule),
        ...(statuses.get(rule._id) ?? { evaluated: null, state: "no-data", counts: {}, groups: [] }),
        targets: rule.notify.map((name) =>
          queueOf(
            name,
            queues.filter(({ alert }) => alert === rule._id),
          ),
        ),
      }));
    },
  });

  const previewRule: Route["handle"] = async (request, response, caller) => {
    const body = await rules.bodyOf(request, response);
    const condition = readPreview(body);
    for (const type of condition.types) caller.requireType(type);
    const given = new Parameters(body as JsonObject);
    const stop = Math.min(given.time("stop") ?? given.now, given.now);
    const range = { start: given.time("start") ?? stop - 864e5, stop };
    sendJson(response, await engine.run(signalOf(response), (query) => preview(query, condition, range)));
  };

  const test: Route["handle"] = (request, response, caller) =>
    rules.answer(response, async () => {
      const rule = await rules.named(request, caller);
      const notice = testNotice(rule, publicUrl);
      const attempts = rule.notify.map(async (name) => {
        const notifier = notifiers.find(({ target }) => target.name === name);
        const { error = null } = (await notifier?.send(notice)) ?? { error: "this evaluator has no such target" };
        return { name, delivered: !error, error };
      });
      return Promise.all(attempts);
    });

  const listTargets: Route["handle"] = (_request, response) =>
    rules.answer(response, async () => {
      const queues = await store.report();
      return targets.map((target) => ({ ...target, ...queueOf(target.name, queues) }));
    });

  return [
    ...rules.routes,
    { method: "POST", path: "/1.0/alerts/preview", access: "read", handle: previewRule },
    { method: "POST", path: "/1.0/alerts/:id/test", access: "write", handle: test },
    { method: "GET", path: "/1.0/alert-targets", access: "read", handle: listTargets },
  ];
}

/** A rule's notices carry what its expression reads. */
function requireReader(caller: Caller): void {
  if (!caller.mayRead()) throw new InputError("forbidden", "forbidden: a rule needs the scopes write and read");
}

function statusOf({ time, fields, groups, error }: RuleState, limit?: number): object {
  const byState = STATES.toReversed().map((state) => [...groups.values()].filter((group) => group.state === state));
  const worstFirst = byState.flat();
  return {
    evaluated: new Date(time),
    state: error ? "error" : (worstFirst[0]?.state ?? "no-data"),
    reason: error?.reason,
    counts: Object.fromEntries(byState.filter((some) => some.length).map((some) => [some[0].state, some.length])),
    groups: worstFirst
      .slice(0, limit)
      .map(({ group, state, value, since }) => ({ group: named(fields, group), state, value, since: new Date(since) })),
  };
}

function queueOf(name: string, queues: readonly QueueReport[]): object {
  const own = queues.filter(({ target }) => target === name);
  const sum = (count: "waiting" | "refused"): number => own.reduce((total, queue) => total + queue[count], 0);
  return {
    name,
    waiting: sum("waiting"),
    refused: sum("refused"),
    error: own.find(({ error }) => error)?.error ?? null,
  };
}
