import type { Document } from "mongodb";
import { amongEvents, decodeDocument, toEvent } from "../../document/document.js";
import { isObject, type Json, type JsonObject, setMember } from "../../json/value.js";
import type { Engine } from "../engine.js";
import { type EventExpression, withoutIndices } from "../language/syntax.js";
import type { Query } from "../query.js";
import { Source } from "../source.js";
import { filtersOf, matching } from "./matching.js";
import type { Listed } from "./page.js";

const BYTES_PER_FETCH = 4 * 2 ** 20;

export interface ShownEvent {
  id?: Json;
  time: string;
  data?: Json;
}

/** A page's events as the expression asks for them, a few at a time however large they are. */
export async function* readEvents<Event extends Listed>(
  engine: Engine,
  signal: AbortSignal,
  expression: EventExpression,
  listed: readonly Event[],
): AsyncGenerator<[ShownEvent, Event]> {
  const { members } = expression;
  const wanted = members === "all" ? [[]] : members.map(withoutIndices);
  for (const batch of batches(listed)) {
    const large = batch.flatMap((event) => ("id" in event ? [{ _id: event.id, t: new Date(event.time) }] : []));
    const fetched = large.length
      ? await engine.run(signal, (query) => fetchAgain(query, expression, amongEvents(large)))
      : undefined;
    for (const event of batch) {
      const document = "document" in event ? event.document : fetched?.get(`${event.time} ${event.tie}`);
      if (!document) continue;
      const stored = decodeDocument(document);
      const { id, data } = toEvent(wanted.length ? stored : { ...stored, d: null });
      const shown = members === "all" ? data : wanted.length ? (pick(data, wanted) ?? {}) : undefined;
      yield [{ id, time: stored.t.toISOString(), data: shown }, event];
    }
  }
}

function* batches<Event extends Listed>(listed: readonly Event[]): Generator<Event[]> {
  for (let from = 0, to = 0; from < listed.length; from = to) {
    for (let bytes = 0; to < listed.length && bytes < BYTES_PER_FETCH; to++) {
      const event: Listed = listed[to];
      bytes += "bytes" in event ? event.bytes : 0;
    }
    yield listed.slice(from, to);
  }
}

/** One that has moved or no longer passes is left out. */
async function fetchAgain(query: Query, expression: EventExpression, filter: Document): Promise<Map<string, Buffer>> {
  const source = await Source.open(query, expression.type);
  const fetched = new Map<string, Buffer>();
  for await (const matches of matching(source, filtersOf(expression), filter, {}))
    for (const { time, tie, document } of matches) fetched.set(`${time} ${tie}`, document);
  return fetched;
}

/** What MongoDB's projection of these paths leaves of a value. */
function pick(value: Json, paths: readonly string[][]): Json | undefined {
  if (paths.some((path) => path.length === 0)) return value;
  if (Array.isArray(value))
    return value.map((element) => pick(element, paths)).filter((element) => element !== undefined);
  if (!isObject(value)) return undefined;
  const picked: JsonObject = {};
  for (const key of Object.keys(value)) {
    const below = paths.filter(([first]) => first === key).map((path) => path.slice(1));
    const member = below.length ? pick(value[key], below) : undefined;
    if (member !== undefined) setMember(picked, key, member);
  }
  return picked;
}
