import type { Request, Response } from "express";
import type { Caller } from "../http/caller.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { queryOf } from "../http/target.js";
import { csvRow } from "../json/csv.js";
import { stringifyJson } from "../json/json.js";
import { listTypes } from "../mongo/collections.js";
import { summaryOf } from "../mongo/type-report.js";
import { withReady } from "../query/builder/backlog.js";
import { compare } from "../query/compare/compare.js";
import type { Engine } from "../query/engine.js";
import { sampleFields } from "../query/events/fields.js";
import { cursorOf, parseCursor, selectPage } from "../query/events/page.js";
import { readEvents } from "../query/events/read.js";
import { selectSorted } from "../query/events/sorted.js";
import { lookUp } from "../query/language/lookup.js";
import { parseEvents } from "../query/language/parse.js";
import { type EventExpression, pathText } from "../query/language/syntax.js";
import { LIMITS } from "../query/limits.js";
import { type Answer, evaluate } from "../query/metrics/evaluate.js";
import { Notices, type Premises, premisesOf, premisesOfEvents } from "../query/notices.js";
import { START_OF_TIME } from "../query/time/ranges.js";
import { FORMATS, formatOf, sendRows, signalOf } from "./formats.js";
import { explanation, metricRequest, metricRows } from "./metric-request.js";
import { Parameters } from "./parameters.js";

type Handler = (engine: Engine, given: Parameters, caller: Caller, response: Response, notify: Notify) => Promise<void>;
/** Sets `Cuboid-Notice` if one of the premises of an empty answer fails. */
type Notify = (premises: Premises[]) => Promise<void>;

export const parametersOf = (request: Request) => new Parameters(Object.fromEntries(queryOf(request)));

export function queryRoutes(engine: Engine): Route[] {
  const handlers: Record<string, Handler> = {
    "/1.0/event": getEvents,
    "/1.0/event/get": getEvents,
    "/1.0/metric": getMetric,
    "/1.0/metric/get": getMetric,
    "/1.0/types": getTypes,
    "/1.0/types/get": getTypes,
    "/1.0/fields": getFields,
    "/1.0/compare": getComparison,
  };
  const notices = new Notices(engine);
  return Object.entries(handlers).map(([path, handler]) => ({
    method: "GET",
    path,
    access: "read",
    handle: (request, response, caller) =>
      handler(engine, parametersOf(request), caller, response, async (premises) => {
        if (premises.length === 0) return;
        const notice = await notices.about(premises, signalOf(response), (type) => caller.mayUse(type));
        if (notice) response.setHeader("Cuboid-Notice", inAscii(notice).slice(0, LONGEST_NOTICE));
      }),
  }));
}

const LONGEST_NOTICE = 1000;

/** Other characters can only stand in a field's quoted name, where an expression reads these escapes too. */
const inAscii = (text: string) =>
  text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

const pageLimit = (given: Parameters) => Math.min(given.limit() ?? LIMITS.page, LIMITS.page);

export async function typesFor(engine: Engine, caller: Caller): Promise<string[]> {
  return (await listTypes(engine.db)).filter((type) => caller.mayUse(type));
}

const getTypes: Handler = async (engine, given, caller, response) => {
  const detail = given.flag("detail");
  const types = await engine.run(signalOf(response), async (query) => {
    const names = await typesFor(engine, caller);
    return detail
      ? Promise.all(
          names.map((type) => query.withScanSlot(async () => withReady(query, await summaryOf(engine.db, type)))),
        )
      : names;
  });
  sendJson(response, types);
};

const getFields: Handler = async (engine, given, caller, response) => {
  const type = given.type();
  caller.requireType(type);
  sendJson(response, { type, ...(await engine.run(signalOf(response), (query) => sampleFields(query, type))) });
};

const getComparison: Handler = async (engine, given, caller, response, notify) => {
  const range = { start: given.time("start") ?? START_OF_TIME, stop: given.time("stop") ?? given.now + 1 };
  const selection = { ...range, expression: parseEvents(given.expression()) };
  const baseline = {
    start: given.time("baseline-start") ?? range.start,
    stop: given.time("baseline-stop") ?? range.stop,
    expression: given.raw("baseline") === undefined ? undefined : parseEvents(given.expression("baseline")),
  };
  for (const { expression } of [selection, baseline]) if (expression) caller.requireType(expression.type);
  const comparison = await engine.run(signalOf(response), (query) => compare(query, selection, baseline));
  const vacant = [
    comparison.selected ? undefined : selection.expression,
    comparison.baseline ? undefined : baseline.expression,
  ];
  await notify(vacant.flatMap((expression) => (expression ? [premisesOfEvents(expression)] : [])));
  response.setHeader("Content-Type", "application/json").end(stringifyJson(comparison));
};

const getMetric: Handler = async (engine, given, caller, response, notify) => {
  const request = metricRequest(given, caller, pageLimit(given));
  const format = formatOf(given);
  const explains = given.flag("explain");
  if (explains && format !== "json") throw given.invalid("explain", "needs the format json");
  const [answer, steps] = await engine.run(
    signalOf(response),
    async (query) => [await evaluate(query, request), query.trace.steps] as const,
  );
  await notify(answer.vacant.map(premisesOf));
  if (request.truncated) response.setHeader("Cuboid-Truncated", "true");
  if (request.top && answer.fields.length) response.setHeader("Cuboid-Groups", answer.groups);
  const rows = format === "csv" ? metricCsv(answer, request.other) : metricRows(request, answer, given.raw("id"));
  const explained = explains && { open: `{"explain":${JSON.stringify(explanation(steps))},"rows":[`, close: "]}" };
  await sendRows(response, { ...FORMATS[format], ...explained }, rows);
};

function* metricCsv({ edges, fields, series }: Answer, marksOther = false): Generator<string> {
  yield csvRow(["time", ...fields, "value", ...(marksOther ? ["other"] : [])]);
  for (let bucket = 0; bucket < edges.length - 1; bucket++) {
    const time = new Date(edges[bucket]).toISOString();
    for (const { group, values, other } of series) {
      const value = Number.isFinite(values[bucket]) ? values[bucket] : null;
      yield csvRow([time, ...fields.map((_, at) => group[at]), value, ...(marksOther ? [other] : [])]);
    }
  }
}

const getEvents: Handler = async (engine, given, caller, response, notify) => {
  const range = { start: given.time("start") ?? START_OF_TIME, stop: given.time("stop") ?? given.now + 1 };
  const expression = parseEvents(given.expression());
  caller.requireType(expression.type);
  const format = formatOf(given);
  const cursor = given.text("cursor");
  const request = { ...range, expression, limit: pageLimit(given), before: cursor ? parseCursor(cursor) : undefined };
  const signal = signalOf(response);
  const order = given.order();
  if (order && cursor) throw given.invalid("cursor", "can't be used with sort");
  const events = await engine.run(signal, async (query) => {
    if (order) {
      const { events, more } = await selectSorted(query, request, order);
      if (more) response.setHeader("Cuboid-Truncated", "true");
      return events;
    }
    const { events, next } = await selectPage(query, request);
    if (next) response.setHeader("Cuboid-Truncated", "true").setHeader("Cuboid-Cursor", cursorOf(next));
    return events.reverse();
  });
  if (events.length === 0) await notify([premisesOfEvents(expression)]);
  const shown = readEvents(engine, signal, expression, events);
  await sendRows(response, FORMATS[format], format === "csv" ? eventsCsv(expression, shown) : eventsJson(shown));
};

async function* eventsJson(events: ReturnType<typeof readEvents>): AsyncGenerator<string> {
  for await (const [event] of events) yield stringifyJson(event);
}

async function* eventsCsv({ members }: EventExpression, events: ReturnType<typeof readEvents>): AsyncGenerator<string> {
  const paths = members === "all" ? [[]] : members;
  yield csvRow(["time", "id", ...paths.map((path) => pathText(path) || "data")]);
  for await (const [{ id, time, data }] of events) yield csvRow([time, id, ...paths.map((path) => lookUp(data, path))]);
}
