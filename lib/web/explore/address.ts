// How a chart, and a selection on it, are spelled in the explorer's URL.
import { isObject } from "../../json/value.js";
import { type Json, jsonText, readJson } from "../api/json.js";
import { type ChartSpec, MOST_METRICS, metricsOf, type Selection, VIEWS, withMetrics } from "../charts/spec.js";
import { isUnit } from "../numbers.js";
import type { Changes, Place } from "../place.js";
import { isLength, isLive, rangeOf, spanOf, validRange } from "../time/range.js";

type Given = Place["given"];

const OTHER = "other";

/** The metrics are q, q2, q3 and so on, and their names label, label2. */
const SUFFIXES = Array.from({ length: MOST_METRICS }, (_, index) => (index ? index + 1 : ""));

export function specParameters(spec: ChartSpec): Changes {
  const { view, step, top, unit, compare } = spec;
  const metrics = metricsOf(spec);
  const named = SUFFIXES.flatMap((suffix, index) => [
    [`q${suffix}`, metrics[index]?.expression],
    [`label${suffix}`, metrics[index]?.label],
  ]);
  return { ...Object.fromEntries(named), view, step, top, unit, compare };
}

export function specIn(given: Given, expression: string): ChartSpec {
  const { view = "", step = "", top = "", unit = "", compare = "" } = given;
  const metrics = SUFFIXES.flatMap((suffix) => {
    const text = suffix ? given[`q${suffix}`] : expression;
    return text === undefined ? [] : { expression: text, label: given[`label${suffix}`] };
  });
  const spec: ChartSpec = {
    expression,
    view: Object.hasOwn(VIEWS, view) ? (view as ChartSpec["view"]) : "line",
    step: isLength(step) ? step : undefined,
    top: /^([1-9]\d{0,2}|1000)$/.test(top) ? Number(top) : undefined,
    unit: isUnit(unit) ? unit : undefined,
    compare: isLength(compare) ? compare : undefined,
  };
  return withMetrics(spec, metrics);
}

/** `show` is what the panel under the chart opens with. */
export const selectionParameters = (selection?: Selection, show?: "differences"): Changes => ({
  at: selection && rangeOf(selection),
  group: selection?.other ? OTHER : selection?.group && jsonText(selection.group),
  band: selection?.band && `${selection.band.from}/${selection.band.below}`,
  metric: selection?.metric || undefined,
  show,
});

export function jsonIn(text = ""): Json | undefined {
  try {
    return readJson(text) as Json;
  } catch {
    return undefined;
  }
}

export function selectionIn(given: Given): Selection | undefined {
  const range = validRange(given.at, "");
  if (!range || isLive(range)) return undefined;
  const group = jsonIn(given.group);
  const [from, below] = (given.band ?? "").split("/").map(Number);
  return {
    ...spanOf(range),
    group: isObject(group) ? group : undefined,
    other: given.group === OTHER,
    band: from < below ? { from, below } : undefined,
    metric: Number(given.metric) || 0,
  };
}
