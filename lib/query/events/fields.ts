import { decodeDocument, toJson } from "../../document/document.js";
import { tieOf } from "../../document/order.js";
import { EventWalker } from "../../document/walker.js";
import { isObject, type Json } from "../../json/value.js";
import { type Path, pathText } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";

const NEWEST = 500;
const RANDOM = 500;
const SAMPLE_BYTES = 16 * 2 ** 20;
const MAX_FIELDS = 1000;
const MAX_DEPTH = 8;
const MAX_ELEMENTS = 20;
const COMMON_VALUES = 10;
const LONGEST_VALUE = 200;

export interface FieldReport {
  /** As an expression spells it. */
  field: string;
  /** How many events of the sample have it. */
  count: number;
  kinds: Record<string, number>;
  values: { value: Json; count: number }[];
}

/** The fields in a sample of a type's events: its newest, and some from all of its time. */
export async function sampleFields(query: Query, type: string): Promise<{ sampled: number; fields: FieldReport[] }> {
  const { events, horizon } = await Source.open(query, type);
  const kept = { t: { $gte: new Date(Math.max(horizon, -8.64e15)) } };
  const tally = new Tally();
  const seen = new Set<string>();
  const pipelines = [
    [{ $match: kept }, { $sort: { t: -1 } }, { $limit: NEWEST }],
    [{ $sample: { size: RANDOM } }, { $match: kept }],
  ];
  for (const pipeline of pipelines) {
    let bytes = 0;
    for await (const raw of events.aggregate<Uint8Array>(pipeline, query.options({ raw: true, allowDiskUse: true }))) {
      const document = Buffer.from(raw.buffer, raw.byteOffset, raw.byteLength);
      const { size } = seen;
      if (seen.add(tieOf(new EventWalker(document).read(0))).size > size)
        tally.addMembers(toJson(decodeDocument(document).d), []);
      await query.pause();
      bytes += document.length;
      if (bytes > SAMPLE_BYTES) break;
    }
    if (seen.size < NEWEST && bytes <= SAMPLE_BYTES) break;
  }
  return { sampled: seen.size, fields: tally.report() };
}

function kindOf(value: Json): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  return typeof value === "bigint" ? "number" : typeof value;
}

class Tally {
  private readonly fields = new Map<
    string,
    { count: number; kinds: Record<string, number>; values: Map<Json, number> }
  >();

  addMembers(value: Json, path: Path): void {
    if (!isObject(value) || path.length === MAX_DEPTH) return;
    for (const key of Object.keys(value).slice(0, MAX_FIELDS))
      if (key.length <= LONGEST_VALUE) this.add(value[key], [...path, key]);
  }

  report(): FieldReport[] {
    const reports = [...this.fields].map(([field, { count, kinds, values }]) => {
      const common = [...values].sort((a, b) => b[1] - a[1]).slice(0, COMMON_VALUES);
      return { field, count, kinds, values: common.map(([value, count]) => ({ value, count })) };
    });
    return reports.sort((a, b) => (a.field < b.field ? -1 : 1));
  }

  private add(value: Json, path: Path): void {
    const name = pathText(path);
    if (!this.fields.has(name) && this.fields.size < MAX_FIELDS)
      this.fields.set(name, { count: 0, kinds: {}, values: new Map() });
    const field = this.fields.get(name);
    if (!field) return;
    field.count++;
    field.kinds[kindOf(value)] = (field.kinds[kindOf(value)] ?? 0) + 1;
    // A filter on an array tries its elements, so those are the values to offer.
    for (const item of Array.isArray(value) ? value.slice(0, MAX_ELEMENTS) : [value]) {
      const isShort =
        typeof item === "string" ? item.length <= LONGEST_VALUE : typeof item !== "object" || item === null;
      if (isShort) field.values.set(item, (field.values.get(item) ?? 0) + 1);
    }
    if (Array.isArray(value)) this.addMembers(value[0] ?? null, [...path, 0]);
    else this.addMembers(value, path);
  }
}
