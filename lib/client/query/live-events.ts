import { parseJson } from "../../json/json.js";
import { Bookmark } from "./bookmark.js";
import type { Evaluator } from "./evaluator.js";
import { linesInOrder, toEvent } from "./events.js";
import { Outages, pause } from "./outages.js";
import { messagesFor } from "./socket.js";
import { type FoundEvent, type LiveOptions, QueryClientError } from "./types.js";

const POLL_MS = 1000;

/**
 * Asks each second for the time that has passed. The evaluator's own stream does the same, but sends each poll newest
 * first and doesn't mark its end, so a reader that was cut off couldn't tell what it lacks.
 */
export async function* liveEvents<Data>(
  evaluator: Evaluator,
  expression: string,
  options: LiveOptions & { start: Date; delay: number },
): AsyncGenerator<FoundEvent<Data>, void> {
  const { delay, signal } = options;
  const bookmark = new Bookmark(options.start);
  const outages = new Outages(options);
  bookmark.moveTo(options.start);
  for (;;) {
    try {
      const stop = new Date(evaluator.clock.now() - delay);
      for await (const line of linesInOrder(evaluator, expression, { start: bookmark.resume(), stop, signal })) {
        const event = toEvent<Data>(line);
        if (!bookmark.isNew(event.time, line)) continue;
        outages.end();
        yield event;
      }
      bookmark.advanceTo(stop);
      outages.end();
      await pause(POLL_MS, signal);
    } catch (error) {
      await outages.waitToRetry(error);
    }
  }
}

interface Message {
  /** Where to go on from, and the arrival before which the evaluator will then repeat nothing. */
  resume?: string;
  floor: number;
  key: string;
  arrived: number;
  event?: { time: string };
}

/** After an outage the evaluator sends its latest events again, and those that have been given are dropped here. */
export async function* arrivingEvents<Data>(
  evaluator: Evaluator,
  expression: string,
  options: LiveOptions,
): AsyncGenerator<FoundEvent<Data>, void> {
  const { start = "now", signal } = options;
  const outages = new Outages(options);
  const given = new Map<string, number>();
  for (let resume = "new"; ; ) {
    try {
      const request = { expression, start, late: true, resume };
      for await (const text of messagesFor(evaluator, "/1.0/event/get", request, () => outages.end(), signal)) {
        const { event, key, arrived, ...place } = parseJson(text, Number.POSITIVE_INFINITY) as unknown as Message;
        if (place.resume) {
          resume = place.resume;
          for (const [known, time] of given) if (time < place.floor) given.delete(known);
        } else if (!event) throw new QueryClientError("refused", "this evaluator is too old to send late events");
        else if (!given.has(key)) {
          given.set(key, arrived);
          outages.end();
          yield { ...event, time: new Date(event.time) } as FoundEvent<Data>;
        }
      }
    } catch (error) {
      await outages.waitToRetry(error);
    }
  }
}
