// After a large load somebody is about to ask. Fetching columns and compiling the loops would be most of their wait.
import { isNamed } from "../../mongo/manifests.js";
import { nodesOf } from "../columns/block.js";
import type { Outline } from "../columns/codec.js";
import { ENTRY, hasOnly, NUMBER } from "../columns/column.js";
import { loadBlocks, outlinesOf, type Reading } from "../columns/parts.js";
import { Selection } from "../columns/selection.js";
import { parseMetric } from "../language/parse.js";
import { pathText, REDUCER_NAMES } from "../language/syntax.js";
import { Evaluation } from "../metrics/evaluation.js";
import type { Source } from "../source.js";
import { wholeGrid } from "../time/grid.js";
import { START_OF_TIME } from "../time/ranges.js";

/** A question reads too few of a wider type's columns to fetch them all. */
const MAX_FIELDS = 40;
const MEMORY_SHARE = 0.9;
/** A smaller part would not run the loops for long enough. */
const COMPILING_ROWS = 30_000;

export class WarmUp {
  private isCompiled = false;
  private loaded = new Set<string>();

  /** Decodes the newest parts, as long as that evicts nothing and no question is waiting. */
  async run(source: Source, isWanted: () => boolean): Promise<void> {
    const { decoded, settings } = source.query.engine;
    const manifests = await source.listManifests([{ start: START_OF_TIME, stop: source.query.now }]);
    const parts = manifests.flatMap(({ parts }) => parts.filter(isNamed)).reverse();
    this.loaded = new Set(parts.map(({ name }) => name).filter((name) => this.loaded.has(name)));
    for (const part of parts.filter(({ name }) => !this.loaded.has(name))) {
      if (!isWanted() || decoded.bytes > settings["column-memory"] * MEMORY_SHARE) return;
      const [outline] = await outlinesOf(source, [part], Selection.of([], { everything: true }));
      if (typeof outline === "string" || [...nodesOf(outline)].length > MAX_FIELDS) return;
      await loadBlocks(source, [{ part, outline }], {}).next();
      this.loaded.add(part.name);
      if (!this.isCompiled && part.rows >= COMPILING_ROWS) await this.compileLoops(source, { part, outline });
    }
  }

  /** V8 optimizes a loop only once it has run for a while. Nothing that is computed here is kept. */
  private async compileLoops({ query, type }: Source, { part, outline }: Reading): Promise<void> {
    this.isCompiled = true;
    const pass = { grid: wholeGrid(part), buckets: [part], uncached: true };
    for (const expression of everyReducer(type, outline)) {
      await (await Evaluation.of(query, { ...pass, metric: parseMetric(expression) })).largest(1);
      query.memory.giveBack();
    }
  }
}

/** Each reducer with no key, one and two, on the type's fields in rotation. A filter is on every other one. */
function everyReducer(type: string, outline: Outline): string[] {
  const numbers = fieldsOf(outline, NUMBER);
  const fields = [...numbers, ...fieldsOf(outline, ENTRY)];
  if (numbers.length === 0) return [];
  return REDUCER_NAMES.flatMap((reducer, first) =>
    [0, 1, 2].map((keys) => {
      const at = first + keys;
      const field = (ahead: number) => fields[(at + ahead) % fields.length];
      const rows = `${type}(${numbers[at % numbers.length]})${at % 2 ? `.ne(${field(2)}, 0)` : ""}`;
      const by = keys ? `.by(${[...new Set([field(0), field(keys - 1)])]})` : "";
      return `${reducer}(${rows}${reducer === "percentile" ? ", 50" : ""})${by}`;
    }),
  );
}

const fieldsOf = ({ members }: Outline, code: number): string[] =>
  [...members].flatMap(([name, { column }]) => (hasOnly(column, code) ? [pathText([name])] : []));
