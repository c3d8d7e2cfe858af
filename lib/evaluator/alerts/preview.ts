import { stringifyJson } from "../../json/json.js";
import type { JsonObject } from "../../json/value.js";
import { QueryError } from "../../query/errors.js";
import { parseMetric } from "../../query/language/parse.js";
import { LIMITS } from "../../query/limits.js";
import { evaluateWindows } from "../../query/metrics/windows.js";
import type { Query } from "../../query/query.js";
import type { Range } from "../../query/time/ranges.js";
import { type Groups, judge, type Sample } from "./judge.js";
import { type Condition, msOf } from "./rule.js";
import { named } from "./state.js";

export interface Firing {
  group: JsonObject;
  start: Date;
  stop: Date | null;
}

const MAX_EVALUATIONS = 100_000;
const MAX_FIRINGS = 100_000;
/** Windows between those that are wanted are computed too, up to this many, to save a query for each. */
const MAX_STRIDE = 16;

const gcd = (a: number, b: number): number => (b ? gcd(b, a % b) : a);

/** When a rule would have fired, had it been saved at the range's start. */
export async function preview(query: Query, condition: Condition, { start, stop }: Range): Promise<Firing[]> {
  const [width, every, delay] = [condition.window, condition.every, condition.delay].map(msOf);
  const first = Math.ceil(start / every) * every;
  const total = Math.floor((stop - first) / every) + 1;
  if (total > MAX_EVALUATIONS) {
    const message = `that is ${total} evaluations, and a preview has ${MAX_EVALUATIONS}; shorten it or raise every`;
    throw new QueryError("too_many_buckets", "too many buckets", message);
  }
  const metric = parseMetric(condition.expression);
  // Windows overlap, but those that are `period` evaluations apart lie on one grid, `stride` buckets apart.
  const stride = every / gcd(width, every);
  const period = stride > MAX_STRIDE ? Infinity : width / gcd(width, every);
  const groups: Groups = new Map();
  const firings: Firing[] = [];
  const open = new Map<string, Firing>();

  for (let done = 0, size = 1; done < total; done += size) {
    // A query can value a silent group only if it is known beforehand, or has events in that query's own windows.
    size = Math.min(
      total - done,
      done + 1,
      Math.ceil(LIMITS.rows / 4 / Math.min(stride, MAX_STRIDE) / (groups.size + 1)),
    );
    const known = new Map([...groups].map(([key, { group }]) => [key, group]));
    const passes: { fields: string[]; samplesAt(index: number): Sample[]; groups: number }[] = [];
    const isComplete = (phase: number): boolean => passes[phase]?.groups === known.size;
    const phases = Array.from({ length: Math.min(period, size) }, (_, phase) => phase);
    // So a pass that lacks a group which a later one found is made again.
    for (let wanted = phases; wanted.length; wanted = phases.filter((phase) => !isComplete(phase))) {
      for (const phase of wanted) {
        const count = Math.floor((size - 1 - phase) / period) * stride + 1;
        const windows = { start: first + (done + phase) * every - delay - width, width, count };
        const { fields, series } = await evaluateWindows(query, metric, windows, [...known.values()]);
        query.memory.giveBack();
        const keys = series.map(({ group }) => stringifyJson(group));
        for (const [n, key] of keys.entries()) known.set(key, series[n].group);
        const samplesAt = (at: number): Sample[] =>
          series.map(({ group, values, present }, n) => ({
            key: keys[n],
            group,
            value: values[at],
            present: present[at] > 0,
          }));
        passes[phase] = { fields, samplesAt, groups: known.size };
      }
    }
    for (let index = 0; index < size; index++) {
      const { fields, samplesAt } = passes[index % period];
      const samples = samplesAt(Math.floor(index / period) * stride);
      for (const { key, group, state, time } of judge(condition, groups, samples, first + (done + index) * every)) {
        if (state === "resolved") (open.get(key) as Firing).stop = new Date(time);
        if (state !== "firing") continue;
        const firing = { group: named(fields, group), start: new Date(time), stop: null };
        open.set(key, firing);
        if (firings.push(firing) > MAX_FIRINGS)
          throw new QueryError("query_too_large", "query too large", `it would have fired over ${MAX_FIRINGS} times`);
      }
      if (query.isOverdue()) await query.pause();
    }
  }
  return firings;
}
