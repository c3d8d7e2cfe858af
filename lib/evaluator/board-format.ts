import { excerpt } from "../json/json.js";
import { isObject, type Json, type JsonObject } from "../json/value.js";
import type { BoardContent, Chart } from "../mongo/boards.js";
import { QueryError } from "../query/errors.js";
import { parseMetric } from "../query/language/parse.js";
import { leavesOf } from "../query/language/syntax.js";
import { LIMITS } from "../query/limits.js";

const MAX_CHARTS = 100;
const LONGEST_NAME = 200;
const VIEWS: readonly Chart["view"][] = ["line", "bars", "number", "table"];
const LENGTH = /^[1-9]\d{0,3}[smhdw]$/;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{3})?)?Z$/;

const invalid = (message: string) => new QueryError("invalid_board", "invalid board", message);

function wrong(place: string, value: Json | undefined, wanted: string): QueryError {
  return invalid(`${place} is ${value === undefined ? "missing" : excerpt(value)}, and must be ${wanted}`);
}

/** Checks a request's body. `revision` is the one that the sender has seen, or 0 for a new board. */
export function readBoard(body: Json): { content: BoardContent; revision: number; types: string[] } {
  // `id` and `updated` are let through, so that a board can be sent back as it was read.
  const known = ["version", "name", "range", "charts", "revision", "id", "updated"];
  const { version, name, range = "6h", charts = [], revision = 0 } = objectOf("the board", body, known);
  if (version !== 1) throw wrong("version", version, "1, the only format that this Cuboid knows");
  if (typeof name !== "string" || !name.trim() || name.length > LONGEST_NAME)
    throw wrong("name", name, `text of 1 to ${LONGEST_NAME} characters`);
  if (!isRange(range)) throw wrong("range", range, "such as 6h, or 2026-01-05T00:00Z/2026-01-06T00:00Z");
  if (!Array.isArray(charts) || charts.length > MAX_CHARTS)
    throw wrong("charts", charts, `a list of at most ${MAX_CHARTS}`);
  if (!isWithin(revision, 0, Number.MAX_SAFE_INTEGER)) throw wrong("revision", revision, "a whole number");
  const checked = charts.map((chart, index) => readChart(`charts[${index}]`, chart));
  const types = checked.flatMap(({ expression }, index) => typesIn(`charts[${index}].expression`, expression));
  return { content: { version, name, range, charts: checked }, revision, types: [...new Set(types)] };
}

function readChart(place: string, chart: Json): Chart {
  const known = ["title", "expression", "view", "width", "step", "top"];
  const { title = "", expression, view: viewName = "line", width = 6, step, top } = objectOf(place, chart, known);
  const view = VIEWS.find((name) => name === viewName);
  if (typeof title !== "string" || title.length > LONGEST_NAME)
    throw wrong(`${place}.title`, title, `text of at most ${LONGEST_NAME} characters`);
  if (typeof expression !== "string") throw wrong(`${place}.expression`, expression, "a metric expression");
  if (!view) throw wrong(`${place}.view`, viewName, `one of ${VIEWS.join(", ")}`);
  if (!isWithin(width, 3, 12)) throw wrong(`${place}.width`, width, "from 3 to 12 twelfths of the board");
  if (step !== undefined && !isLength(step)) throw wrong(`${place}.step`, step, "such as 10s, 5m, 1h, 1d or 1w");
  if (top !== undefined && !isWithin(top, 1, LIMITS.groups))
    throw wrong(`${place}.top`, top, `from 1 to ${LIMITS.groups}`);
  return { title, expression, view, width, step, top };
}

function typesIn(place: string, expression: string): string[] {
  try {
    return leavesOf(parseMetric(expression)).map(({ type }) => type);
  } catch (error) {
    throw error instanceof QueryError ? invalid(`${place}, ${error.details.message}`) : error;
  }
}

function objectOf(place: string, value: Json, known: readonly string[]): Partial<JsonObject> {
  if (!isObject(value)) throw wrong(place, value, "an object");
  const unknown = Object.keys(value).find((name) => !known.includes(name));
  if (unknown !== undefined) throw invalid(`${place} has the unknown member ${excerpt(unknown)}`);
  return value;
}

const isLength = (value: Json): value is string => typeof value === "string" && LENGTH.test(value);

const isWithin = (value: Json, least: number, most: number): value is number =>
  typeof value === "number" && Number.isInteger(value) && value >= least && value <= most;

function isRange(value: Json): value is string {
  const ends = typeof value === "string" ? value.split("/") : [];
  if (ends.length !== 2) return isLength(value);
  return ends.every((end) => INSTANT.test(end)) && Date.parse(ends[0]) < Date.parse(ends[1]);
}
