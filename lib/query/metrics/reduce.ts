import { entryId, type Filling, idText } from "../../mongo/cache.js";
import { BlockReader } from "../columns/blocks.js";
import type { Block } from "../columns/column.js";
import { rowsPassing } from "../columns/views.js";
import { maskOf } from "../filters/mask.js";
import { narrowingFor } from "../filters/pushdown.js";
import {
  conditionsOf,
  type Filter,
  leavesOf,
  type Path,
  type Reduction,
  uniquePaths,
  withPresence,
} from "../language/syntax.js";
import type { Source } from "../source.js";
import { survey } from "../survey.js";
import type { Grid } from "../time/grid.js";
import { byStart, cut, join, type Range, type Span, spanAt, subtract, WIDEST_FIRST } from "../time/ranges.js";
import { cellBytes, Fold } from "./fold.js";
import { allByIndex, fewByIndex, isSelective } from "./indexed.js";
import { REDUCERS } from "./reducers.js";
import { decodePart, encodePart, resultKey } from "./stored-results.js";
import { type Part, Table } from "./table.js";

/** Saving an empty result costs less than asking whether a span is empty, as long as there are few. */
const PRESUMED_SPANS = 100;

/** What a reduction reads: its filters, with those that its value implies, and the path of every column. */
export function needsOf({ value, filters, by }: Reduction): { filters: Filter[]; paths: Path[] } {
  const members = leavesOf(value).map(({ path }) => path);
  const all = withPresence(filters, members);
  return { filters: all, paths: uniquePaths([...members, ...by, ...conditionsOf(all).map(({ path }) => path)]) };
}

/** Works out one reduction: from cached results, then through a user's index or from columns. */
export class Reducing {
  readonly table: Table;
  private readonly key: string;
  private readonly filters: Filter[];
  private readonly paths: Path[];

  constructor(
    private readonly source: Source,
    private readonly reduction: Reduction,
    private readonly grid: Grid,
    private readonly edges: Float64Array,
  ) {
    this.table = new Table(REDUCERS[reduction.reducer], edges, source.query.memory);
    this.key = resultKey(reduction, grid);
    ({ filters: this.filters, paths: this.paths } = needsOf(reduction));
  }

  /** The range must start and stop on edges. */
  async cover(range: Range): Promise<void> {
    const { source, filters, paths } = this;
    const { merge } = REDUCERS[this.reduction.reducer];
    const tiers = WIDEST_FIRST.filter((tier) => source.usesCache && (merge || this.grid.divides(tier)));
    const runs = cut(range, tiers, source.query.now);
    const [cached, narrowing] = await Promise.all([this.addCached(runs), narrowingFor(source.events, filters)]);
    const missing = subtract([range], cached);
    if (missing.length === 0) return;

    const found = narrowing.indexed ? await fewByIndex(source, paths, narrowing, missing) : "no index";
    if (Array.isArray(found)) {
      await this.fold(missing, found);
      for (const part of missing) source.query.trace.add("index", part);
      return;
    }
    const spans = await survey(source, subtract(runs, cached), PRESUMED_SPANS);
    await this.computeAndSave(spans, subtract([range], runs), found === "many");
  }

  private async addCached(runs: Span[]): Promise<Span[]> {
    const { query, results } = this.source;
    const entries = await results.list(runs.map((run) => ({ key: this.key, ...run })));
    const filled = entries.flatMap(({ _id, v }) => (v ? [{ ...spanAt(_id.t.getTime(), _id.l), stored: v }] : []));
    for (const span of filled.sort(byStart)) {
      const part = decodePart(span.stored.value());
      query.memory.take((part.cells.length / (REDUCERS[this.reduction.reducer].width + 2)) * cellBytes(this.reduction));
      this.table.add(part);
      query.trace.add("results", span);
      if (query.isOverdue()) await query.pause();
    }
    return filled;
  }

  /** `ends` are the parts of the range that fill no span, so nothing is saved for them. */
  private async computeAndSave(spans: Span[], ends: Range[], indexed: boolean): Promise<void> {
    const { source } = this;
    const pieces: (Range | Span)[] = [...spans, ...ends].sort(byStart);
    if (pieces.length === 0) return;
    const idOf = ({ tier, start }: Span) => entryId(this.key, tier, start);
    // Nothing that goes into a result may be read before this.
    const tokens = await source.claim(source.results, spans.map(idOf));
    const fillings: Filling[] = [];
    await this.fold(pieces, this.blocks(join(pieces), indexed), (index, part) => {
      const piece = pieces[index];
      if (!("tier" in piece)) return;
      const k = tokens.get(idText(idOf(piece)));
      if (k) fillings.push({ _id: idOf(piece), k, v: encodePart(part) });
    });
    await source.fill(source.results, fillings);
  }

  private async *blocks(ranges: Range[], indexed: boolean): AsyncIterable<Block> {
    const { source, paths } = this;
    const narrowing = indexed ? await narrowingFor(source.events, this.filters) : undefined;
    if (narrowing?.indexed && (await isSelective(source, narrowing, ranges))) {
      yield* allByIndex(source, paths, narrowing, ranges);
      for (const range of ranges) source.query.trace.add("index", range);
    } else yield* new BlockReader(source, paths).read(ranges);
  }

  private async fold(
    pieces: Range[],
    blocks: AsyncIterable<Block> | Block[],
    onPiece?: (index: number, part: Part) => void,
  ): Promise<void> {
    const { query } = this.source;
    const fold = new Fold(this.reduction, this.edges, pieces, query.memory, (index, part) => {
      this.table.add(part);
      onPiece?.(index, part);
    });
    for await (const block of blocks) {
      const mask = await maskOf(this.filters, async (condition) => {
        await query.pause();
        return rowsPassing(block, condition, query.patterns.match);
      });
      await query.pause();
      fold.add(block, mask);
    }
    fold.finish();
  }
}
