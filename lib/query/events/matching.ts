import type { Document, FindOptions } from "mongodb";
import { rawBatches } from "../../mongo/internals/raw-batches.js";
import { fieldAt, RawEvents } from "../columns/raw-events.js";
import type { Cell } from "../filters/cell.js";
import { judge } from "../filters/conditions.js";
import { maskOf } from "../filters/mask.js";
import {
  conditionsOf,
  type EventExpression,
  type Filter,
  pathText,
  uniquePaths,
  withPresence,
} from "../language/syntax.js";
import type { Source } from "../source.js";

/** Unpacked values can be far larger than their documents, so few are held at once. */
const UNPACKED_AT_ONCE = 64;

export interface Match {
  time: number;
  /** The event's BSON, as a view that keeps its whole batch in memory. */
  document: Buffer;
}

export const filtersOf = ({ members, filters }: EventExpression): Filter[] =>
  withPresence(filters, members === "all" ? [] : members);

/** Those of the events that MongoDB finds which pass the filters, in its order. */
export async function* matching(
  source: Source,
  filters: Filter[],
  found: Document,
  options: FindOptions,
): AsyncGenerator<Match[]> {
  const { query } = source;
  const fields = uniquePaths(conditionsOf(filters).map(({ path }) => path)).map(fieldAt);
  const positions = new Map(fields.map(({ path }, index) => [pathText(path), index]));
  for await (const batch of rawBatches(source.events, found, query.options(options))) {
    const events = new RawEvents(batch);
    for (let more = true; more; ) {
      const candidates: Match[] = [];
      const cells = fields.map((): Cell[] => []);
      for (let unpacked = 0; unpacked < UNPACKED_AT_ONCE; unpacked += events.decoded ? 1 : 0) {
        more = events.next();
        if (!more) break;
        candidates.push({ time: events.time, document: events.document });
        for (let index = 0; index < fields.length; index++) cells[index].push(events.cell(fields[index]));
      }
      const mask = await maskOf(filters, async (condition) => {
        await query.pause();
        return judge(condition, cells[positions.get(pathText(condition.path)) as number], query.patterns.match);
      });
      yield mask ? candidates.filter((_, row) => mask[row]) : candidates;
    }
  }
}
