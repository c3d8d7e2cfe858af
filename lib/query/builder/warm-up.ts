// After a large load somebody is about to ask. Fetching columns and compiling the loops would be most of their wait.
import { isNamed } from "../../mongo/manifests.js";
import { nodesOf } from "../columns/block.js";
import type { Outline } from "../columns/codec.js";
import { ENTRY, hasOnly, NUMBER } from "../columns/column.js";
import { loadBlocks, outlinesOf, type Reading } from "../columns/parts.js";
import { Selection } from "../columns/selection.js";
import { parseMetric } from "../language/parse.js";
import { pathText } from "../language/syntax.js";
import { Evaluation } from "../metrics/evaluation.js";
import type { Source } from "../source.js";
import { wholeGrid } from "../time/grid.js";
import { START_OF_TIME } from "../time/ranges.js";

/** A question reads too few of a wider type's columns to fetch them all. */
const MAX_FIELDS = 40;
const MEMORY_SHARE = 0.9;
const REHEARSED_ROWS = 30_000;

export class WarmUp {
  private isRehearsed = false;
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
      if (!this.isRehearsed && part.rows >= REHEARSED_ROWS) await this.rehearse(source, { part, outline });
    }
  }

  /** V8 compiles a loop once it has run for a while, for the kinds of arrays that it has met. */
  private async rehearse({ query, type }: Source, { part, outline }: Reading): Promise<void> {
    this.isRehearsed = true;
    const [numbers, [text = numbers[0]]] = [fieldsOf(outline, NUMBER), fieldsOf(outline, ENTRY)];
    const middle = Math.floor((part.start + part.stop) / 2);
    const buckets = [
      { start: part.start, stop: middle },
      { start: middle, stop: part.stop },
    ];
    const expressions = numbers
      .slice(0, 4)
      .flatMap((number) => [
        `sum(${type}(${number})) + count(${type}.ge(${number}, 300).ne(${text}, "")) + distinct(${type}(${number}))`,
        `percentile(${type}(${number}), 95).by(${text}) + avg(${type}(${number})).by(${text})`,
        `sum(${type}(${number})).by(${number}) + count(${type}).by(${number}, ${text})`,
      ]);
    for (const expression of expressions) {
      const pass = { metric: parseMetric(expression), grid: wholeGrid(part), buckets, uncached: true };
      await (await Evaluation.of(query, pass)).largest(10);
      query.memory.giveBack();
    }
  }
}

const fieldsOf = ({ members }: Outline, code: number): string[] =>
  [...members].flatMap(([name, { column }]) => (hasOnly(column, code) ? [pathText([name])] : []));
