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

const FRESH_MS = 30_000;
/** A sample costs the evaluator a thousand events, and the builder and completion both want it. */
const samples = new Map<string, { until: number; fields: Promise<Field[]> }>();

export const loadTypes = (signal: AbortSignal): Promise<TypeSummary[]> =>
  request("types", { query: { detail: 1 }, signal });

function fieldsOf(type: string): Promise<Field[]> {
  const known = samples.get(type);
  if (known && known.until > Date.now()) return known.fields;
  const fields = request<{ fields: Field[] }>("fields", { query: { type } }).then((sample) => sample.fields);
  samples.set(type, { until: Date.now() + FRESH_MS, fields });
  fields.catch(() => samples.delete(type));
  return fields;
}

export function useFields(type: string | undefined): Field[] {
  const { data, stale } = useLoad(async () => (type ? fieldsOf(type) : []), [type]);
  return (!stale && data) || [];
}
