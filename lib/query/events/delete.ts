import { decodeDocument } from "../../document/document.js";
import { type Doomed, deleteEvents } from "../../mongo/deletion.js";
import type { EventExpression } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import type { Range } from "../time/ranges.js";
import { filtersOf, type Match, search } from "./matching.js";

const EVENTS_PER_DELETE = 5000;

async function* matchesOf(query: Query, expression: EventExpression, range: Range): AsyncGenerator<Match[]> {
  const filters = filtersOf(expression);
  await query.patterns.check(filters);
  const source = await Source.open(query, expression.type);
  yield* search(source, filters, range, EVENTS_PER_DELETE);
}

export async function countMatching(query: Query, expression: EventExpression, range: Range): Promise<number> {
  let count = 0;
  for await (const matches of matchesOf(query, expression, range)) count += matches.length;
  return count;
}

export async function deleteMatching(query: Query, expression: EventExpression, range: Range): Promise<number> {
  const { db, decoded } = query.engine;
  async function* doomed(): AsyncGenerator<Doomed[]> {
    const batch: Doomed[] = [];
    for await (const matches of matchesOf(query, expression, range)) {
      for (const { _id, t, r, o } of matches.map(({ document }) => decodeDocument(document)))
        batch.push({ _id, t, r, o });
      if (batch.length >= EVENTS_PER_DELETE) yield batch.splice(0);
    }
    yield batch;
  }
  try {
    return await deleteEvents(db, expression.type, doomed());
  } finally {
    decoded.forget();
  }
}
