import { Counter } from "prom-client";
import { codeOf, InputError, messageOf } from "../../base/errors.js";
import { Semaphore } from "../../base/semaphore.js";
import { stringifyJson } from "../../json/json.js";
import { Leader } from "../../mongo/leader.js";
import type { Engine } from "../../query/engine.js";
import { parseMetric } from "../../query/language/parse.js";
import { evaluateWindows } from "../../query/metrics/windows.js";
import { isMuted, msOf, type Rule } from "./rule.js";
import { advance, initialState, type Outcome, type RuleState } from "./state.js";
import type { AlertStore } from "./store.js";

const RULES_AT_ONCE = 8;
const TICK_MS = 100;
const RETRY_MS = 1000;
/** Other queries may hold the memory for a moment. Past this, that is the rule's error. */
const BUSY_MS = 60_000;

interface Job {
  /** Undefined once it has been deleted. */
  rule?: Rule;
  /** Undefined until it has been read, and whenever a write has left it in doubt. */
  state?: RuleState;
  notBefore: number;
  busySince?: number;
}

const isSame = (a: Rule, b: Rule): boolean => a.revision === b.revision && Number(a.updated) === Number(b.updated);

/**
 * Evaluates the rules when they are due. One evaluator leads and does all of them, so that they share the columns
 * of their windows. Two that both believe they lead do no harm: each state can be replaced only once.
 */
export class Scheduler {
  readonly leader: Leader;
  readonly evaluations = new Counter({
    name: "cuboid_alert_evaluations_total",
    help: "Evaluations of alert rules by this evaluator.",
    labelNames: ["outcome"],
    registers: [],
  });
  private readonly jobs = new Map<string, Job>();
  private readonly slots = new Semaphore(RULES_AT_ONCE);
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly engine: Engine,
    private readonly store: AlertStore,
    private readonly publicUrl: string | null,
    private readonly signal: AbortSignal,
    private readonly onNotices: () => void,
  ) {
    this.leader = new Leader(engine.db, "alerts");
  }

  /** The states of the rules that this evaluator holds. */
  get states(): RuleState[] {
    return [...this.jobs.values()].flatMap(({ state }) => state ?? []);
  }

  /** Catches up with the stored rules, and with who leads. With no rule it writes nothing. */
  async refresh(): Promise<void> {
    const [rules, stateIds] = await Promise.all([this.store.allRules(), this.store.stateIds()]);
    if (rules.length + stateIds.length) await this.leader.campaign();
    const byId = new Map(rules.map((rule) => [rule._id, rule]));
    const ids = new Set(this.leader.leads ? [...byId.keys(), ...stateIds] : []);
    for (const id of this.jobs.keys()) if (!ids.has(id)) this.jobs.delete(id);
    for (const id of ids)
      this.jobs.set(id, Object.assign(this.jobs.get(id) ?? { notBefore: 0 }, { rule: byId.get(id) }));
    this.startDue();
  }

  private startDue(): void {
    clearTimeout(this.timer);
    if (this.signal.aborted || !this.leader.leads || this.jobs.size === 0) return;
    this.timer = setTimeout(() => this.startDue(), TICK_MS).unref();
    const now = Date.now();
    for (const [id, job] of this.jobs) {
      if (now < job.notBefore || (job.state && dueTime(job.state, job.rule, now) === undefined)) continue;
      job.notBefore = Infinity;
      this.slots
        .run(() => this.run(id, job))
        .then(
          () => {
            job.notBefore = 0;
          },
          (error) => {
            Object.assign(job, { state: undefined, notBefore: Date.now() + RETRY_MS });
            if (!this.signal.aborted)
              this.engine.log.warnSparingly("alerts", id, `can't evaluate the alert ${id}: ${reasonOf(error)}`);
          },
        );
    }
  }

  private async run(id: string, job: Job): Promise<void> {
    if (this.signal.aborted || !this.leader.leads) return;
    const { rule } = job;
    job.state ??= (await this.store.load(id)) ?? (rule && initialState(rule));
    // The list of rules may be older than the state, if another evaluator led a moment ago.
    if (!rule && (await this.store.rules.findOne({ _id: id }))) job.state = undefined;
    if (!job.state) return void this.jobs.delete(id);
    const time = dueTime(job.state, rule, Date.now());
    if (time === undefined) return;
    const outcome = rule ? await this.evaluate(job, rule, job.state, time) : "deleted";
    try {
      await this.commit(job, job.state, rule, outcome, time);
    } catch (error) {
      if (!rule || codeOf(error) !== "too_many_groups") throw error;
      job.state = (await this.store.load(id)) ?? initialState(rule);
      await this.commit(job, job.state, rule, { error: reasonOf(error) }, time);
    }
  }

  private async commit(
    job: Job,
    state: RuleState,
    rule: Rule | undefined,
    outcome: Outcome,
    time: number,
  ): Promise<void> {
    const previousTime = state.time;
    if (time <= previousTime) return;
    const outbox = advance(state, rule ?? state.rule, outcome, time, this.publicUrl);
    const committed = await this.store.commit(state, previousTime, outbox);
    if (committed && !rule) await this.store.remove(state);
    if (!committed || !rule) job.state = undefined;
    else this.evaluations.inc({ outcome: state.error ? "error" : "ok" });
    if (outbox.notices.length) this.onNotices();
  }

  /** Throws if the cause is not the rule's, as when MongoDB is away. */
  private async evaluate(job: Job, rule: Rule, state: RuleState, time: number): Promise<Outcome> {
    const width = msOf(rule.window);
    const window = { start: time - msOf(rule.delay) - width, width, count: 1 };
    const remembered =
      rule.expression === state.rule.expression ? [...state.groups.values()].map(({ group }) => group) : [];
    try {
      const { fields, series } = await this.engine.run(this.signal, (query) =>
        evaluateWindows(query, parseMetric(rule.expression), window, remembered),
      );
      job.busySince = undefined;
      const samples = series.map(({ group, values, present }) => ({
        key: stringifyJson(group),
        group,
        value: values[0],
        present: present[0] > 0,
      }));
      return { fields, samples };
    } catch (error) {
      const code = codeOf(error);
      if (code === "busy") job.busySince ??= time;
      if (code === "database_unavailable" || code === "cancelled") throw error;
      if (code === "busy" && time - Number(job.busySince) < BUSY_MS) throw error;
      return { error: reasonOf(error) };
    }
  }
}

/** The time at which to judge the rule, if one is due: at each multiple of `every`, on a change and at a mute's end. */
function dueTime(state: RuleState, rule: Rule | undefined, now: number): number | undefined {
  if (now <= state.time) return undefined;
  if (!rule || !state.time || !isSame(rule, state.rule) || isMuted(rule, state.time) !== isMuted(rule, now)) return now;
  const tick = now - (now % msOf(rule.every));
  return tick > state.time ? tick : undefined;
}

function reasonOf(error: unknown): string {
  const detail = error instanceof InputError && error.details.message;
  return messageOf(error) + (detail ? `: ${detail}` : "");
}
