import type { Route } from "../http/service.js";
import type { Json } from "../json/value.js";
import type { Engine } from "../query/engine.js";
import { LIMITS } from "../query/limits.js";
import { FormatCheck, isWithin, LONGEST_NAME } from "./saved-format.js";
import { type Saved, SavedItems, withId } from "./saved-routes.js";

interface Chart {
  title: string;
  expression: string;
  view: "line" | "bars" | "number" | "table";
  /** In twelfths of the board. */
  width: number;
  /** Without it, the step follows the range. */
  step?: string;
  top?: number;
}

/** A document of `cuboid_boards`. */
interface Board extends Saved {
  /** The version of this format. */
  version: 1;
  /** A length up to now, such as `6h`, or two times with a slash between them. */
  range: string;
  charts: Chart[];
}

const MAX_CHARTS = 100;
const VIEWS: readonly Chart["view"][] = ["line", "bars", "number", "table"];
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
  const given = check.object("the board", body, ["version", "name", "range", "charts", "revision", "id", "updated"]);
  const { version, name, revision } = check.head(given);
  const { range = "6h", charts = [] } = given;
  if (!isRange(range)) throw check.wrong("range", range, "such as 6h, or 2026-01-05T00:00Z/2026-01-06T00:00Z");
  if (!Array.isArray(charts) || charts.length > MAX_CHARTS)
    throw check.wrong("charts", charts, `a list of at most ${MAX_CHARTS}`);
  const checked = charts.map((chart, index) => readChart(`charts[${index}]`, chart));
  const types = checked.flatMap(({ expression }, index) => check.typesIn(`charts[${index}].expression`, expression));
  return { version, name, range, charts: checked, revision, types: [...new Set(types)] };
}

function readChart(place: string, chart: Json): Chart {
  const known = ["title", "expression", "view", "width", "step", "top"];
  const { title = "", expression, view: viewName = "line", width = 6, step, top } = check.object(place, chart, known);
  const view = VIEWS.find((name) => name === viewName);
  if (typeof title !== "string" || title.length > LONGEST_NAME)
    throw check.wrong(`${place}.title`, title, `text of at most ${LONGEST_NAME} characters`);
  if (typeof expression !== "string") throw check.wrong(`${place}.expression`, expression, "a metric expression");
  if (!view) throw check.wrong(`${place}.view`, viewName, `one of ${VIEWS.join(", ")}`);
  if (!isWithin(width, 3, 12)) throw check.wrong(`${place}.width`, width, "from 3 to 12 twelfths of the board");
  if (step !== undefined && !isLength(step)) throw check.wrong(`${place}.step`, step, "such as 10s, 5m, 1h, 1d or 1w");
  if (top !== undefined && !isWithin(top, 1, LIMITS.groups))
    throw check.wrong(`${place}.top`, top, `from 1 to ${LIMITS.groups}`);
  return { title, expression, view, width, step, top };
}

const isLength = (value: Json): value is string => typeof value === "string" && LENGTH.test(value);

function isRange(value: Json): value is string {
  const ends = typeof value === "string" ? value.split("/") : [];
  if (ends.length !== 2) return isLength(value);
  return ends.every((end) => INSTANT.test(end)) && Date.parse(ends[0]) < Date.parse(ends[1]);
}
