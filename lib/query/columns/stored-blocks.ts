import { type Entry, type EntryId, entryId, type Filling, idText } from "../../mongo/cache.js";
import { type Path, pathText } from "../language/syntax.js";
import type { Source } from "../source.js";
import { byStart, coarsen, type Range, type Span, spanAt } from "../time/ranges.js";
import type { BuiltBlock } from "./block-builder.js";
import { decodeColumn, decodeTimes, encodeColumn, encodeTimes } from "./codec.js";
import type { Block, Column, Times } from "./column.js";

const VERSION = "c1";
const TIMES_KEY = `${VERSION}:times`;
/** A hint that the span is too large for one block. */
const DENSE_KEY = `${VERSION}:dense`;
const RANGES_PER_LISTING = 8;
/** What holding a decoded column costs besides its contents. */
const OVERHEAD_BYTES = 1024;

/** A span whose columns are all cached and line up. The entries are those of the times and then of each path. */
export interface CachedSpan extends Span {
  entries: Entry[];
}

/** The cached columns of some paths of one type. */
export class StoredBlocks {
  private readonly names: string[];
  private readonly keys: string[];

  constructor(
    private readonly source: Source,
    paths: readonly Path[],
  ) {
    this.names = paths.map(pathText);
    this.keys = [TIMES_KEY, ...this.names.map((name) => `${VERSION}:field:${name}`)];
  }

  /** What is known about the spans of this tier in and around the ranges, whose ends must lie on its edges. */
  async list(tier: number, ranges: readonly Range[]): Promise<{ cached: CachedSpan[]; dense: Span[] }> {
    const runs = coarsen(ranges, RANGES_PER_LISTING).flatMap((range) =>
      [DENSE_KEY, ...this.keys].map((key) => ({ key, tier, ...range })),
    );
    const listed = await this.source.columns.list(runs, { v: 0 });
    const byId = new Map(listed.map((entry) => [idText(entry._id), entry]));
    const spansOf = (key: string) =>
      listed.flatMap(({ _id }) => (_id.e === key ? [spanAt(_id.t.getTime(), tier)] : [])).sort(byStart);
    const cached = spansOf(TIMES_KEY).flatMap((span) => {
      const entries = this.idsOf(span).flatMap((id) => byId.get(idText(id)) ?? []);
      const whole = entries.length === this.keys.length && entries.every(({ f }) => f && f === entries[0].f);
      return whole ? [{ ...span, entries }] : [];
    });
    return { cached, dense: spansOf(DENSE_KEY) };
  }

  /** A block for each span, or none for one that has changed since it was listed. */
  async load(spans: readonly CachedSpan[]): Promise<(Block | undefined)[]> {
    const { decoded } = this.source.query.engine;
    const listed = spans.flatMap(({ entries }) => entries);
    const parts = new Map(listed.map((entry) => [entry, decoded.get(this.memoryKey(entry))]));
    const absent = listed.filter((entry) => !parts.get(entry));
    const fetched = await this.source.columns.get(absent.map(({ _id }) => _id));
    for (const wanted of absent) {
      const entry = fetched.get(idText(wanted._id));
      if (!entry?.v || entry.f !== wanted.f) continue;
      const part = (entry._id.e === TIMES_KEY ? decodeTimes : decodeColumn)(entry.v.value());
      this.remember(entry, part);
      parts.set(wanted, part);
    }
    return spans.map(({ start, entries }) => {
      const [times, ...columns] = entries.map((entry) => parts.get(entry));
      if (!times || columns.includes(undefined)) return undefined;
      const named = this.names.map((name, index) => [name, columns[index] as Column] as const);
      return { origin: start, times: times as Times, columns: new Map(named) };
    });
  }

  /** Claims the spans, has their blocks built, and saves those that no write has overtaken. */
  async save(spans: readonly Span[], build: () => Promise<BuiltBlock[] | undefined>): Promise<Block[] | undefined> {
    const { source } = this;
    const tokens = await source.claim(
      source.columns,
      spans.flatMap((span) => this.idsOf(span)),
    );
    const blocks = await build();
    const fillings = (blocks ?? []).flatMap(({ times, columns, fingerprint }, index) =>
      this.idsOf(spans[index]).flatMap((_id, position): Filling[] => {
        const k = tokens.get(idText(_id));
        if (!k) return [];
        const column = position ? (columns.get(this.names[position - 1]) as Column) : undefined;
        const entry = { _id, k, f: fingerprint };
        this.remember(entry, column ?? times);
        return [{ ...entry, b: bytesOf(column ?? times), v: column ? encodeColumn(column) : encodeTimes(times) }];
      }),
    );
    await source.fill(source.columns, fillings);
    return blocks;
  }

  async noteDense({ tier, start }: Span): Promise<void> {
    await this.source.whereCaching(() => this.source.columns.hint(entryId(DENSE_KEY, tier, start)));
  }

  private idsOf({ tier, start }: Span): EntryId[] {
    return this.keys.map((key) => entryId(key, tier, start));
  }

  private remember(entry: Entry, part: Column | Times): void {
    this.source.query.engine.decoded.set(this.memoryKey(entry), part, bytesOf(part) + OVERHEAD_BYTES);
  }

  /** With the token in the key, memory answers only for an entry that MongoDB has just shown to be valid. */
  private memoryKey({ _id, k, f }: Entry): string {
    return `${this.source.type} ${k.toHexString()} ${f} ${idText(_id)}`;
  }
}

const bytesOf = (part: Column | Times): number => ("bytes" in part ? part.bytes : part.byteLength);
