import { stringifyJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { QueryError } from "../errors.js";
import { compare, rankOf } from "../filters/compare.js";
import { keyText } from "../language/print.js";
import type { Literal, Reduction } from "../language/syntax.js";
import type { Allowance } from "../memory.js";
import { Interner, type Keyed } from "./keys.js";
import { Pairs } from "./pairs.js";

/** Rows are worked on this many at a time, which keeps their ids in the processor's cache. */
export const RUN = 4096;

const seconds = new Int32Array(RUN);

/** Numbers the combinations of some keys' values, from 0. Without keys there is one group. */
export class Groups {
  /** Once it is closed: the id of the rows of all other groups, or -1 to leave them out. */
  rest?: number;
  private readonly interners: Interner[];
  /** The first two keys make a pair, that pair and the third key another, and so on. */
  private readonly pairs: Pairs[];

  constructor(
    readonly fields: readonly string[],
    memory: Allowance,
  ) {
    this.interners = fields.map(() => new Interner(memory));
    this.pairs = fields.slice(1).map(() => new Pairs(memory));
  }

  get size(): number {
    return this.pairs.at(-1)?.size ?? this.interners[0]?.values.length ?? 1;
  }

  /** Takes no new groups from now on. */
  close({ keepsRest }: { keepsRest: boolean }): void {
    for (const interner of this.interners) interner.capacity = 0;
    for (const pairs of this.pairs) pairs.isClosed = true;
    this.rest = keepsRest ? this.size : -1;
  }

  /** Writes the groups of a run of rows to the start of `ids`. */
  encode(keys: readonly Keyed[], from: number, to: number, ids: Int32Array): void {
    if (keys.length === 0) ids.fill(0, 0, to - from);
    else this.interners[0].encode(keys[0], from, to, ids);
    for (let key = 1; key < keys.length; key++) {
      this.interners[key].encode(keys[key], from, to, seconds);
      this.pairs[key - 1].encode(ids, seconds, to - from);
    }
    const { rest = -1 } = this;
    if (rest >= 0) for (let row = 0; row < to - from; row++) if (ids[row] < 0) ids[row] = rest;
  }

  idOf(values: readonly Json[]): number {
    const id = Int32Array.of(values.length ? this.interners[0].idOf(values[0]) : 0);
    for (const [at, pairs] of this.pairs.entries()) {
      seconds[0] = this.interners[at + 1].idOf(values[at + 1]);
      pairs.encode(id, seconds, 1);
    }
    return id[0];
  }

  valuesOf(id: number): Json[] {
    const values: Json[] = new Array(this.fields.length);
    for (let key = values.length - 1; key > 0; key--) {
      const { members } = this.pairs[key - 1];
      values[key] = this.interners[key].values[members[2 * id + 1]];
      id = members[2 * id];
    }
    if (values.length) values[0] = this.interners[0].values[id];
    return values;
  }
}

/** The names of what a reduction groups by, each once. */
export const groupFields = ({ by }: Reduction): string[] => [...new Set(by.map(keyText))];

/** The fields of a metric's groups: those of the reduction that has the most, which must include all the others'. */
export function joinedFields(reductions: readonly Reduction[]): string[] {
  const all = reductions.map(groupFields);
  const widest = all.reduce((most, fields) => (fields.length > most.length ? fields : most), []);
  const stray = all.find((fields) => fields.some((field) => !widest.includes(field)));
  if (!stray) return widest;
  const message = `by(${widest.join(", ")}) can't be joined with by(${stray.join(", ")}); one must include the other`;
  throw new QueryError("invalid_expression", "invalid expression", message, { position: 0, expected: [] });
}

/** By kind and then by value, as MongoDB sorts; objects and arrays by their JSON. */
export function compareGroups(a: readonly Json[], b: readonly Json[]): number {
  for (const [index, value] of a.entries()) {
    const other = b[index];
    const order =
      typeof value === "object" || typeof other === "object"
        ? rankOf(value) - rankOf(other) || compare(stringifyJson(value), stringifyJson(other))
        : compare(value, other as Literal);
    if (order !== 0) return order;
  }
  return 0;
}
