import { EACH, parsePath, pathText } from "../expression/language.js";
import { ALL_TIME, DEFAULT_RANGE, type Span, spanOf } from "../time/range.js";
import type { Json } from "./json.js";
import { request } from "./request.js";
import { useLoad } from "./use-load.js";

export interface TypeSummary {
  type: string;
  count: number;
  first: string | null;
  last: string | null;
  /** The share of its events that have columns. */
  ready: number;
}

export interface Field {
  /** As an expression spells it. */
  field: string;
  kinds: Partial<Record<string, number>>;
  values: { value: Json }[];
}

const FIELDS_FRESH_MS = 30_000;
const TYPES_FRESH_MS = 1000;
const recent = new Map<string, { until: number; answer: Promise<unknown> }>();

/** These answers are dear, and many parts of a page want the same one. */
function shared<Answer>(key: string, freshMs: number, load: () => Promise<Answer>): Promise<Answer> {
  const known = recent.get(key);
  if (known && known.until > Date.now()) return known.answer as Promise<Answer>;
  const answer = load();
  recent.set(key, { until: Date.now() + freshMs, answer });
  answer.catch(() => recent.delete(key));
  return answer;
}

export const loadTypes = (signal?: AbortSignal): Promise<TypeSummary[]> =>
  request("types", { query: { detail: 1 }, signal });

/** A range's span. All time runs from the first event of these types to their last. */
export async function spanFor(range: string, types: string[]): Promise<Span> {
  if (range !== ALL_TIME) return spanOf(range);
  const ends = (await shared("", TYPES_FRESH_MS, loadTypes))
    .flatMap(({ type, first, last }) => (types.includes(type) && first && last ? [first, last] : []))
    .map(Date.parse);
  return ends.length ? { start: Math.min(...ends), stop: Math.max(...ends) + 1 } : spanOf(DEFAULT_RANGE);
}

/** The sample describes an array by its first element, but questions are about all of them. */
const ofEachElement = (field: string): string => pathText(parsePath(field).map((step) => (step === 0 ? EACH : step)));

export const fieldsOf = (type: string): Promise<Field[]> =>
  shared(type, FIELDS_FRESH_MS, async () => {
    const { fields } = await request<{ fields: Field[] }>("fields", { query: { type } });
    return fields.map((one) => ({ ...one, field: ofEachElement(one.field) }));
  });

export function useFields(type: string | undefined): Field[] {
  const { data, stale } = useLoad(async () => (type ? fieldsOf(type) : []), [type]);
  return (!stale && data) || [];
}

const MEASURE = /(^| )(ms|duration|latency|elapsed|seconds|total|amount|revenue|value|price|cpu|load)( |$)/;
const LABEL = /(^| )(status|code|id|pid|port|version|year|zip|level|timestamp|ts)( |$)/;

/** The fields that hold numbers: first what is likely measured, and last what only names something. */
export function measuresIn(fields: Field[]): string[] {
  const rank = (field: string): number => {
    const words = field.replace(/[\W_]+|(?<=[a-z])(?=[A-Z])/g, " ").toLowerCase();
    return LABEL.test(words) ? 3 : field.includes("[*]") ? 2 : MEASURE.test(words) ? 0 : 1;
  };
  return fields.flatMap(({ field, kinds }) => (kinds.number ? field : [])).sort((a, b) => rank(a) - rank(b));
}
