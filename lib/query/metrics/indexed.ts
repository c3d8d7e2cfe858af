// Reading through a user's index, such as {"d.path": 1, t: 1}, in place of columns.
import { codeOf } from "../../base/errors.js";
import type { Block } from "../columns/block.js";
import { IN_TIME_ORDER, scan } from "../columns/scan.js";
import type { Selection } from "../columns/selection.js";
import type { Narrowing } from "../filters/pushdown.js";
import type { Source } from "../source.js";
import { coarsen, during, type Range } from "../time/ranges.js";

/** Up to this many events are simply read each time: claiming and saving results would double the first answer's time. */
const FEW = 20_000;
/** An index that lets more than this share of the events through loses to columns, which serve later questions too. */
const SELECTIVE = 0.1;
const RANGES_PER_READ = 8;
const BAD_VALUE = 2;

/** All the events that the index finds, if they are few. */
export async function fewByIndex(
  source: Source,
  selection: Selection,
  narrowing: Narrowing,
  ranges: Range[],
): Promise<Block[] | "many" | "no index"> {
  const { filter, hint } = narrowing.among(coarsen(ranges, 1));
  const blocks: Block[] = [];
  try {
    // They come in the index's order and only a block sorts them, so they must fit in one.
    for await (const block of scan(source, selection, filter, { hint, limit: FEW }))
      if (block.times.length === FEW || blocks.push(block) > 1) return "many";
  } catch (error) {
    // An index is listed while it is still being built, but can't be named in a hint until it is done.
    if (hint && codeOf(error) === BAD_VALUE) return "no index";
    throw error;
  }
  return blocks;
}

export async function isSelective({ events, query }: Source, narrowing: Narrowing, ranges: Range[]): Promise<boolean> {
  const [range] = coarsen(ranges, 1);
  const { filter, hint } = narrowing.among([range]);
  const limit = Math.ceil((await events.estimatedDocumentCount()) * SELECTIVE) + 1;
  const passing = await events.countDocuments(filter, query.options({ hint, limit }));
  if (passing === limit) return false;
  const enough = Math.ceil(passing / SELECTIVE) + 1;
  return (await events.countDocuments(during([range]), query.options({ limit: enough }))) === enough;
}

export async function* allByIndex(
  source: Source,
  selection: Selection,
  narrowing: Narrowing,
  ranges: Range[],
): AsyncIterable<Block> {
  for (const range of coarsen(ranges, RANGES_PER_READ)) {
    const { filter, hint } = narrowing.among([range]);
    yield* scan(source, selection, filter, { ...IN_TIME_ORDER, hint });
  }
}
