// The live event stream with `late=1`: each event once, when it arrives.
import { stringifyJson } from "../json/json.js";
import { Arrivals, type Place } from "../query/events/arrivals.js";
import { selectPage } from "../query/events/page.js";
import { readEvents } from "../query/events/read.js";
import type { EventExpression } from "../query/language/syntax.js";
import { LIMITS } from "../query/limits.js";
import { START_OF_TIME } from "../query/time/ranges.js";
import type { Parameters } from "./parameters.js";
import type { SocketSession } from "./socket-session.js";

const POLL_MS = 500;
/** Without columns a poll reads all the events of its range, so it pauses this many times as long as it took. */
const PAUSE_PER_MS = 10;
const LONGEST_PAUSE_MS = 5000;
const TIMES_PER_FETCH = 1000;

const tokenOf = ({ start, takesEarlier, opened, floor }: Place): string =>
  `1_${start}_${+takesEarlier}_${opened}_${floor}`;

async function placeFor(session: SocketSession, given: Parameters, expression: EventExpression): Promise<Place> {
  const token = given.text("resume") ?? "new";
  const [, ...numbers] = /^1_(-?\d{1,15})_([01])_(\d{1,15})_(\d{1,15})$/.exec(token)?.map(Number) ?? [];
  if (numbers.length)
    return { start: numbers[0], takesEarlier: numbers[1] === 1, opened: numbers[2], floor: numbers[3] };
  if (token !== "new") throw given.invalid("resume", "is neither new nor what an earlier stream has sent");
  const start = given.time("start");
  const place = {
    start: start ?? START_OF_TIME,
    takesEarlier: start === undefined || given.raw("start") === "now",
    opened: given.now,
    floor: 0,
  };
  const limit = given.limit() ?? (start === undefined ? LIMITS.page : undefined);
  if (limit === undefined) return place;
  const { engine, peer } = session;
  const request = { expression, start: place.start, stop: given.now + 1, limit: Math.min(limit, LIMITS.page) };
  const { next } = await session.withSlot(true, () => engine.run(peer.signal, (query) => selectPage(query, request)));
  return { ...place, start: next?.time ?? place.start };
}

export async function sendArrivals(
  session: SocketSession,
  given: Parameters,
  expression: EventExpression,
): Promise<never> {
  const { engine, peer } = session;
  const arrivals = new Arrivals(expression, await placeFor(session, given, expression));
  const isResumable = given.raw("resume") !== undefined;
  let told = "";
  const tellPlace = async () => {
    const resume = tokenOf(arrivals.place);
    if (isResumable && resume !== told) await session.send(stringifyJson({ resume, floor: arrivals.place.floor }));
    told = resume;
  };
  for (;;) {
    await tellPlace();
    const started = performance.now();
    const times = await session.withSlot(true, () => engine.run(peer.signal, (query) => arrivals.look(query)));
    const pauseMs = Math.min(Math.max(POLL_MS, PAUSE_PER_MS * (performance.now() - started)), LONGEST_PAUSE_MS);
    for (let from = 0; from < times.length; from += TIMES_PER_FETCH) {
      const some = times.slice(from, from + TIMES_PER_FETCH);
      const events = await session.withSlot(true, () =>
        engine.run(peer.signal, (query) => arrivals.fetch(query, some)),
      );
      let sent = 0;
      await session.withSlot(true, async () => {
        for await (const [event, listed] of readEvents(engine, peer.signal, expression, events.slice(sent))) {
          await session.send(stringifyJson(isResumable ? { key: listed.key, arrived: listed.arrived, event } : event));
          sent = events.indexOf(listed, sent) + 1;
        }
      });
    }
    await session.wait(pauseMs);
  }
}
