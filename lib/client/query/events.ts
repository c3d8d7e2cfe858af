import { parseJson } from "../../json/json.js";
import type { Evaluator } from "./evaluator.js";
import type { EventPage, FoundEvent, PageOptions, RangeOptions } from "./types.js";

interface OpenPage {
  lines: AsyncGenerator<string, void>;
  cursor?: string;
}

export function toEvent<Data>(line: string): FoundEvent<Data> {
  const event = parseJson(line, Number.POSITIVE_INFINITY) as { time: string };
  return { ...event, time: new Date(event.time) } as FoundEvent<Data>;
}

async function openPage(evaluator: Evaluator, expression: string, options: PageOptions): Promise<OpenPage> {
  const { start, stop, tz, limit, cursor, sort, signal, onNotice } = options;
  const parameters = { expression, start, stop, tz, limit, cursor, sort, signal, onNotice, format: "jsonl" };
  const { headers, lines } = await evaluator.get("/1.0/event", parameters);
  return { lines, cursor: headers["cuboid-cursor"] as string | undefined };
}

export async function readPage<Data>(
  evaluator: Evaluator,
  expression: string,
  options: PageOptions,
): Promise<EventPage<Data>> {
  const { lines, cursor } = await openPage(evaluator, expression, options);
  const events: FoundEvent<Data>[] = [];
  for await (const line of lines) events.push(toEvent(line));
  return { events, cursor };
}

/**
 * The lines of a whole range, oldest first. Pages run from the newest back, so this first goes back through them for
 * the time at which each begins, and then reads the ranges between those times. The events of such a time are a range
 * of their own, as they may fill any number of pages.
 */
export async function* linesInOrder(
  evaluator: Evaluator,
  expression: string,
  { start, stop, tz, signal, onNotice }: RangeOptions,
): AsyncGenerator<string, void> {
  const later: RangeOptions[] = [];
  for (;;) {
    const { lines, cursor } = await openPage(evaluator, expression, { start, stop, tz, signal, onNotice });
    if (!cursor) {
      yield* lines;
      break;
    }
    for await (const oldest of lines) {
      const { time } = toEvent(oldest);
      const next = new Date(time.getTime() + 1);
      later.push({ start: next, stop }, { start: time, stop: next });
      stop = time;
      break;
    }
  }
  for (const range of later.reverse()) {
    let cursor: string | undefined;
    do {
      const page = await openPage(evaluator, expression, { ...range, tz, signal, cursor });
      yield* page.lines;
      cursor = page.cursor;
    } while (cursor);
  }
}
