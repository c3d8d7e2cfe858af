import type { Position } from "../document/order.js";
import type { SocketRoute } from "../http/service.js";
import { stringifyJson } from "../json/json.js";
import type { Engine } from "../query/engine.js";
import { QueryError } from "../query/errors.js";
import { type PageRequest, selectPage } from "../query/events/page.js";
import { readEvents } from "../query/events/read.js";
import { selectSorted } from "../query/events/sorted.js";
import { parseEvents } from "../query/language/parse.js";
import { reductionsOf } from "../query/language/syntax.js";
import { LIMITS } from "../query/limits.js";
import { evaluate, type MetricRequest } from "../query/metrics/evaluate.js";
import { isWhole } from "../query/time/grid.js";
import { START_OF_TIME } from "../query/time/ranges.js";
import type { Step } from "../query/trace.js";
import { sendArrivals } from "./late-events.js";
import { explanation, metricRequest, metricRows } from "./metric-request.js";
import type { Parameters } from "./parameters.js";
import { typesFor } from "./query-routes.js";
import { type Answerer, SocketSession } from "./socket-session.js";

const POLL_MS = 1000;
const EVENTS_PER_PAGE = 2000;
const LONGEST_WAIT_MS = 60_000;

export function querySockets(engine: Engine): SocketRoute[] {
  const answerers = { "/1.0/event/get": answerEvents, "/1.0/metric/get": answerMetric, "/1.0/types/get": answerTypes };
  return Object.entries(answerers).map(([path, answer]) => ({
    path,
    access: "read",
    open(peer) {
      const session = new SocketSession(engine, peer, answer);
      return (message) => session.receive(message);
    },
  }));
}

/** A request that gives its own start gets all of its range, as in Cube. One that doesn't gets HTTP's default. */
const limitOf = (given: Parameters) => given.limit() ?? (given.raw("start") === undefined ? LIMITS.page : Infinity);

const answerTypes: Answerer = (session) => {
  const { engine, peer } = session;
  return session.withSlot(false, async () =>
    peer.send(await engine.run(peer.signal, () => typesFor(engine, peer.caller))),
  );
};

const answerEvents: Answerer = async (session, given) => {
  let start = given.time("start") ?? START_OF_TIME;
  const stop = given.time("stop");
  const expression = parseEvents(given.expression());
  session.peer.caller.requireType(expression.type);
  let limit = limitOf(given);
  const order = given.order();
  if (order) {
    if (stop === undefined) throw given.invalid("sort", "needs a stop, and so can't be live");
    const { engine, peer } = session;
    const request = { expression, start, stop, limit: Math.min(limit, LIMITS.page) };
    await session.withSlot(false, async () => {
      const { events } = await engine.run(peer.signal, (query) => selectSorted(query, request, order));
      for await (const [event] of readEvents(engine, peer.signal, expression, events))
        await session.send(stringifyJson(event));
    });
    return session.send("null");
  }
  if (stop !== undefined) {
    await sendEvents(session, { expression, start, stop, limit }, false);
    return session.send("null");
  }
  if (given.flag("late")) return sendArrivals(session, given, expression);
  // Each poll takes up where the last one stopped, so no time is read twice or left out.
  for (const delay = given.delay(); ; await session.wait(POLL_MS)) {
    const until = Math.max(start, Date.now() - delay);
    await sendEvents(session, { expression, start, stop: until, limit }, true);
    start = until;
    limit = given.limit() ?? Infinity;
  }
};

/** Newest first. It keeps its place event by event, so that trying again after an outage repeats none. */
async function sendEvents(session: SocketSession, request: PageRequest, live: boolean): Promise<void> {
  const { engine, peer } = session;
  let before: Position | undefined;
  let left = request.limit;
  for (let more = true; more && left > 0; ) {
    more = await session.withSlot(live, async () => {
      const limit = Math.min(left, EVENTS_PER_PAGE);
      const { events, next } = await engine.run(peer.signal, (query) =>
        selectPage(query, { ...request, limit, before }),
      );
      for await (const [event, position] of readEvents(engine, peer.signal, request.expression, events)) {
        await session.send(stringifyJson(event));
        before = position;
        left--;
      }
      before = next;
      return next !== undefined;
    });
  }
}

const answerMetric: Answerer = async (session, given) => {
  const live = given.raw("stop") === undefined;
  const delay = live ? given.delay() : 0;
  const request = metricRequest(given, session.peer.caller, limitOf(given), given.now - delay);
  const { grid, first, end, truncated } = request;
  if (live && isWhole(grid)) throw given.invalid("step", "needs a stop, and so can't be live");
  if (end - first > LIMITS.buckets)
    throw new QueryError(
      "too_many_buckets",
      "too many buckets",
      `the range has ${end - first}, and a request at most ${LIMITS.buckets}`,
    );
  const explains = given.flag("explain");
  const id = given.raw("id");
  const steps = await sendBuckets(session, request, id, live);
  if (!live) {
    const explain = explains ? explanation(steps) : undefined;
    return session.send(
      stringifyJson({ time: new Date(grid.edge(end)), id, truncated: truncated || undefined, explain }),
    );
  }
  for (let next = Math.max(first, end); ; ) {
    await session.wait(Math.min(Math.max(grid.edge(next + 1) + delay - Date.now(), 1), LONGEST_WAIT_MS));
    const closed = grid.indexAt(Date.now() - delay);
    if (closed <= next) continue;
    await sendBuckets(session, { ...request, first: next, end: closed, earliest: undefined }, id, live);
    next = closed;
  }
};

/** A long range goes a page at a time, unless it has groups, which must be the same throughout. */
async function sendBuckets(
  session: SocketSession,
  request: MetricRequest,
  id: unknown,
  live: boolean,
): Promise<Step[]> {
  const { engine, peer } = session;
  const page = reductionsOf(request.metric).some(({ by }) => by.length) ? Infinity : LIMITS.page;
  const steps: Step[][] = [];
  let { first } = request;
  do {
    const part = { ...request, first, end: Math.min(first + page, request.end) };
    if (first > request.first) part.earliest = undefined;
    await session.withSlot(live, async () => {
      const answer = await engine.run(peer.signal, (query) => {
        steps.push(query.trace.steps);
        return evaluate(query, part);
      });
      for (const row of metricRows(part, answer, id)) await session.send(row);
    });
    first = part.end;
  } while (first < request.end);
  return steps.flat();
}
