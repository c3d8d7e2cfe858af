import type { Route } from "../http/service.js";
import type { Json, JsonObject } from "../json/value.js";
import type { Engine } from "../query/engine.js";
import { parsePath } from "../query/language/parse.js";
import { pathText } from "../query/language/syntax.js";
import { LIMITS } from "../query/limits.js";
import { Zone } from "../query/time/zone.js";
import { FormatCheck, isWithin, LONGEST_NAME } from "./saved-format.js";
import { type Saved, SavedItems, withId } from "./saved-routes.js";

interface NamedMetric {
  expression: string;
  label?: string;
}

interface Chart extends NamedMetric {
  title: string;
  /** Further metrics on the same chart. */
  more?: NamedMetric[];
  view: (typeof VIEWS)[number];
  /** In twelfths of the board. */
  width: number;
  /** Without it, the step follows the range. */
  step?: string;
  top?: number;
  unit?: string;
  /** How much earlier the period lies that is shown beside the range. */
  compare?: string;
}

/** A document of `cuboid_boards`. */
interface Board extends Saved {
  /** The version of this format. */
  version: 1;
  /** A length up to now, such as `6h`, or two times with a slash between them, or `all`. */
  range: string;
  tz?: string;
  /** Fields to one of whose values a viewer may limit the charts. */
  variables?: string[];
  charts: Chart[];
}

const MAX_CHARTS = 100;
const MAX_MORE = 7;
const MAX_VARIABLES = 10;
const VIEWS = ["line", "bars", "number", "table", "histogram", "heatmap"] as const;
const UNIT = /^(ms|s|bytes|%|\/s|[A-Z]{3})$/;
const STEP = /^[1-9]\d{0,3}([smhdwy]|mo)$/;
const LENGTH = /^[1-9]\d{0,3}[smhdw]$/;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{3})?)?Z$/;

const check = new FormatCheck("board");

export function boardRoutes(engine: Engine): Route[] {
  const summary = ({ _id: id, name, revision, updated, charts }: Board) => ({
    id,
    name,
    revision,
    updated,
    charts: charts.length,
  });
  return new SavedItems<Board>(engine, {
    noun: "board",
    collection: engine.db.collection("cuboid_boards", { ignoreUndefined: true }),
    read: readBoard,
    show: (boards, { params }) => (params.id ? boards.map(withId) : boards.map(summary)),
  }).routes;
}

function readBoard(body: Json): Omit<Board, "_id" | "updated"> {
  // `id` and `updated` are let through, so that a board can be sent back as it was read.
  const known = ["version", "name", "range", "tz", "variables", "charts", "revision", "id", "updated"];
  const given = check.object("the board", body, known);
  const { version, name, revision } = check.head(given);
  const { range = "6h" } = given;
  if (!isRange(range)) throw check.wrong("range", range, "such as 6h, all, or 2026-01-05T00:00Z/2026-01-06T00:00Z");
  const tz = readName("tz", given.tz, (text) => new Zone(text).name, "a time zone, such as Europe/Berlin");
  const variables = readList("variables", given.variables, MAX_VARIABLES, (place, field) =>
    String(readName(place, field, (text) => pathText(parsePath(text)), "a field, such as host")),
  );
  const types = new Set<string>();
  const charts = readList("charts", given.charts, MAX_CHARTS, (place, chart) => readChart(place, chart, types)) ?? [];
  return { version, name, range, tz, variables, charts, revision, types: [...types] };
}

function readChart(place: string, chart: Json, types: Set<string>): Chart {
  const known = ["title", "expression", "label", "more", "view", "width", "step", "top", "unit", "compare"];
  const given = check.object(place, chart, known);
  const { view: viewName = "line", width = 6, top } = given;
  const view = VIEWS.find((name) => name === viewName);
  const matching = (member: string, pattern: RegExp, wanted: string): string | undefined => {
    const value = given[member];
    if (value === undefined || (typeof value === "string" && pattern.test(value))) return value;
    throw check.wrong(`${place}.${member}`, value, wanted);
  };
  if (!view) throw check.wrong(`${place}.view`, viewName, `one of ${VIEWS.join(", ")}`);
  if (!isWithin(width, 3, 12)) throw check.wrong(`${place}.width`, width, "from 3 to 12 twelfths of the board");
  if (top !== undefined && !isWithin(top, 1, LIMITS.groups))
    throw check.wrong(`${place}.top`, top, `from 1 to ${LIMITS.groups}`);
  return {
    title: readTitle(`${place}.title`, given.title) ?? "",
    ...readMetric(place, given, types),
    more: readList(`${place}.more`, given.more, MAX_MORE, (at, metric) =>
      readMetric(at, check.object(at, metric, ["expression", "label"]), types),
    ),
    view,
    width,
    step: matching("step", STEP, "such as 10s, 5m, 1h, 1d, 1w or 1mo"),
    top,
    unit: matching("unit", UNIT, "ms, s, bytes, %, /s, or a currency's code such as USD"),
    compare: matching("compare", STEP, "such as 1d, 1w or 1mo"),
  };
}

/** Adds the types that the metric reads to `types`. */
function readMetric(place: string, { expression, label }: Partial<JsonObject>, types: Set<string>): NamedMetric {
  if (typeof expression !== "string") throw check.wrong(`${place}.expression`, expression, "a metric expression");
  for (const type of check.typesIn(`${place}.expression`, expression)) types.add(type);
  return { expression, label: readTitle(`${place}.label`, label) };
}

function readTitle(place: string, value: Json | undefined): string | undefined {
  if (value === undefined || (typeof value === "string" && value.length <= LONGEST_NAME)) return value;
  throw check.wrong(place, value, `text of at most ${LONGEST_NAME} characters`);
}

/** `spell` gives a name's usual spelling, and throws at one that it doesn't know. */
function readName(
  place: string,
  value: Json | undefined,
  spell: (text: string) => string,
  wanted: string,
): string | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== "string") throw check.wrong(place, value, wanted);
  try {
    return spell(value);
  } catch {
    throw check.wrong(place, value, wanted);
  }
}

function readList<Item>(
  place: string,
  list: Json | undefined,
  most: number,
  read: (place: string, item: Json) => Item,
): Item[] | undefined {
  if (list === undefined) return undefined;
  if (!Array.isArray(list) || list.length > most) throw check.wrong(place, list, `a list of at most ${most}`);
  return list.map((item, index) => read(`${place}[${index}]`, item));
}

function isRange(value: Json): value is string {
  if (typeof value !== "string") return false;
  const ends = value.split("/");
  if (ends.length !== 2) return value === "all" || LENGTH.test(value);
  return ends.every((end) => INSTANT.test(end)) && Date.parse(ends[0]) < Date.parse(ends[1]);
}
