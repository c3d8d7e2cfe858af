// Filters that MongoDB can apply for us. They only narrow what is read: the engine still judges every event.
import type { Collection, Document } from "mongodb";
import { fitsLong } from "../../event/storable.js";
import { listIndexes } from "../../mongo/field-indexes.js";
import type { Condition, Filter, Literal, Path } from "../language/syntax.js";
import { during, type Range } from "../time/ranges.js";

const OPERATORS: Partial<Record<Condition["operator"], string>> = {
  eq: "$eq",
  in: "$in",
  gt: "$gt",
  ge: "$gte",
  lt: "$lt",
  le: "$lte",
  exists: "$exists",
};

/** MongoDB's name for a field, where its dotted notation can spell the path without doubt. */
export function storedName(path: Path): string | undefined {
  const isPlain = (segment: string | number) =>
    typeof segment === "string" && /^(?!\$|\d+$)[^.\0]+$/.test(segment) && segment.isWellFormed();
  return path.length < 50 && path.every(isPlain) ? ["d", ...path].join(".") : undefined;
}

/** Null and arrays are left out: among nested arrays, an index and a scan disagree about them. */
function travels(literal: Literal): boolean {
  if (typeof literal === "bigint") return fitsLong(literal);
  return typeof literal === "string" ? literal.isWellFormed() : typeof literal !== "object";
}

interface Clause {
  name: string;
  /** The top-level member, which may be packed. */
  member: string;
  query: Document;
}

function clausesOf(filters: readonly Filter[]): Clause[] {
  return filters.flatMap((filter) => {
    if (!("path" in filter) || filter.path.length === 0) return [];
    const name = storedName(filter.path);
    const operator = OPERATORS[filter.operator];
    const operands = filter.operator === "in" ? filter.operand : [filter.operand];
    if (!name || !operator || !operands.every(travels)) return [];
    if (filter.operator === "exists" && !filter.operand) return [];
    return [{ name, member: String(filter.path[0]), query: { [name]: { [operator]: filter.operand } } }];
  });
}

/** How to ask MongoDB for the events that may pass some filters. It can't see into packed members, so those come too. */
export interface Narrowing {
  /** Whether a user's index serves one of the filters. */
  indexed: boolean;
  among(ranges: readonly Range[]): { filter: Document; hint?: Document };
}

/** The first packed event brings an index with it, so this holds only for events stored before the call. */
export async function narrowingFor(events: Collection, filters: readonly Filter[]): Promise<Narrowing> {
  const clauses = clausesOf(filters);
  const selecting = clauses.filter(({ name, query }) => !query[name].$exists);
  const indexes = selecting.length ? await listIndexes(events) : [];
  const usable = indexes.filter((index) => !index.partialFilterExpression && !index.collation && !index.hidden);
  const serving = usable.filter(({ key }) =>
    selecting.some(({ name }) => Object.keys(key)[0] === name && Math.abs(Number(key[name])) === 1),
  );
  const plain = { $and: clauses.map(({ query }) => query) };
  const packed = { z: { $exists: true, $in: [true, ...clauses.map(({ member }) => member)] } };
  const mayBePacked = serving.length > 0 && indexes.some(({ key }) => "z" in key);
  // Without the second branch, a hint can spare MongoDB from trying out plans.
  const anyPacked = mayBePacked && (await events.findOne(packed, { projection: { _id: 1 } })) !== null;
  return {
    indexed: serving.length > 0,
    among(ranges) {
      const times = during(ranges);
      if (clauses.length === 0) return { filter: times };
      if (serving.length === 0) return { filter: { $and: [times, { $or: [plain, packed] }] } };
      if (anyPacked)
        return {
          filter: {
            $or: [
              { ...times, ...plain },
              { ...times, ...packed },
            ],
          },
        };
      return { filter: { ...times, ...plain }, hint: serving.length === 1 ? serving[0].key : undefined };
    },
  };
}
