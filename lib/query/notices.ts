// Says why an answer is empty, where a misspelt name or a field's kind is the cause.
import { InputError } from "../base/errors.js";
import { nearest } from "../base/nearest.js";
import { listTypes } from "../mongo/collections.js";
import type { Engine } from "./engine.js";
import { type FieldReport, sampleFields } from "./events/fields.js";
import { search } from "./events/matching.js";
import { parsePath } from "./language/parse.js";
import {
  conditionsOf,
  type EventExpression,
  type Filter,
  filteredPaths,
  type Path,
  pathsIn,
  pathText,
  type Reduction,
  uniquePaths,
  withoutIndices,
} from "./language/syntax.js";
import type { Query } from "./query.js";
import { Source } from "./source.js";
import { END_OF_TIME, START_OF_TIME } from "./time/ranges.js";

/** A notice that takes longer to prove is not given. */
const TIMEOUT_MS = 1500;
const SAMPLE_MS = 30_000;
const MAX_SAMPLES = 50;
const ALL_TIME = { start: START_OF_TIME, stop: Date.parse(END_OF_TIME) };

/** What a question takes for granted. */
export interface Premises {
  type: string;
  fields: Path[];
  numbers: Path[];
  texts: Path[];
}

function ofFilters(type: string, filters: Filter[], members: Path[]): Premises {
  const comparedWith = (kind: string) =>
    conditionsOf(filters).flatMap((condition) => {
      const operands = [condition.operand].flat();
      return "path" in condition && operands.length && operands.every((operand) => typeof operand === kind)
        ? [condition.path]
        : [];
    });
  return {
    type,
    fields: [...members, ...filteredPaths(filters)],
    numbers: comparedWith("number"),
    texts: comparedWith("string"),
  };
}

export const premisesOfEvents = ({ type, members, filters }: EventExpression): Premises =>
  ofFilters(type, filters, members === "all" ? [] : members);

export function premisesOf({ type, reducer, value, filters, by }: Reduction): Premises {
  const premises = ofFilters(type, filters, [value, ...by].flatMap(pathsIn));
  const binned = by.flatMap((key) => (key.kind === "bin" ? [key.value] : []));
  const numeric = [...(reducer === "count" || reducer === "distinct" ? [] : [value]), ...binned];
  return {
    ...premises,
    numbers: [...numeric.flatMap((tree) => (tree.kind === "member" ? [tree.path] : [])), ...premises.numbers],
  };
}

export class Notices {
  /** A sample only tells where to look, so an old one gives no false notice. */
  private readonly samples = new Map<string, { until: number; fields: FieldReport[] }>();

  constructor(private readonly engine: Engine) {}

  /** About the first premise that fails. `mayUse` keeps the names of other people's types out of it. */
  async about(all: Premises[], signal: AbortSignal, mayUse: (type: string) => boolean): Promise<string | undefined> {
    const find = async (query: Query) => {
      for (const premises of all) {
        const notice = await this.check(query, premises, mayUse);
        if (notice) return notice;
      }
      return undefined;
    };
    return this.engine.run(signal, find, TIMEOUT_MS).catch((error) => {
      if (error instanceof InputError) return undefined;
      throw error;
    });
  }

  private async check(query: Query, { type, fields, numbers, texts }: Premises, mayUse: (type: string) => boolean) {
    const source = await Source.open(query, type);
    if (!(await source.events.findOne({}, query.options({ projection: { _id: 1 } })))) {
      const types = await listTypes(query.engine.db);
      return types.includes(type)
        ? undefined
        : `the type ${type} has never been seen${suggestion(type, types.filter(mayUse))}`;
    }
    if (fields.length === 0) return undefined;
    const sample = await this.sampleOf(query, type);
    const kindsAt = (path: Path) => sample.get(pathText(withoutIndices(path)))?.kinds;
    const isVacant = async (filter: Filter) => {
      for await (const matches of search(source, [filter], ALL_TIME, 1)) if (matches.length) return false;
      return true;
    };
    for (const path of uniquePaths(fields).filter((field) => field.length && !kindsAt(field)))
      if (await isVacant({ operator: "exists", path, operand: true }))
        return `the field ${pathText(path)} has never been seen in ${type}${suggestion(pathText(path), [...sample.keys()])}`;
    for (const path of numbers.filter((field) => kindsAt(field)?.string && !kindsAt(field)?.number))
      if (await isVacant({ operator: "ge", path, operand: -Number.MAX_VALUE }))
        return `the field ${pathText(path)} holds text, not numbers; ${pathText(path)} * 1 reads text as a number`;
    for (const path of texts.filter((field) => kindsAt(field)?.number && !kindsAt(field)?.string))
      if (await isVacant({ operator: "ge", path, operand: "" }))
        return `the field ${pathText(path)} holds numbers, not text; leave out the quotes`;
    return undefined;
  }

  /** By each field's names, without positions. */
  private async sampleOf(query: Query, type: string): Promise<Map<string, FieldReport>> {
    let sample = this.samples.get(type);
    if (!sample || sample.until < query.now) {
      const { fields, sampled } = await sampleFields(query, type);
      if (this.samples.size >= MAX_SAMPLES) this.samples.clear();
      // A small type is quick to sample, and likely to be still taking shape.
      sample = { until: sampled < 500 ? 0 : query.now + SAMPLE_MS, fields };
      this.samples.set(type, sample);
    }
    return new Map(sample.fields.map((report) => [pathText(withoutIndices(parsePath(report.field))), report]));
  }
}

const suggestion = (name: string, known: string[]): string =>
  known.length ? `; the nearest is ${nearest(name, known).name}` : "";
