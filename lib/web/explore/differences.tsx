import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Json, plainText } from "../api/json.js";
import { endsOf, request } from "../api/request.js";
import { useLoad } from "../api/use-load.js";
import { askerFor, totalIn } from "../charts/frame.js";
import type { ChartData } from "../charts/load.js";
import { type Selection, showsSpread } from "../charts/spec.js";
import { bandText } from "../charts/spread.js";
import { type Filter, type Reduction, reductionText, valueText } from "../expression/language.js";
import { equalTo, eventsBehind, negated, within } from "../expression/rewrite.js";
import { amountText, counted, percentText } from "../numbers.js";
import { FilterMenu } from "../parts/filter-menu.js";
import { Await, Empty } from "../parts/states.js";
import type { Span } from "../time/range.js";
import { memberFor } from "./builder.js";

interface Counts {
  selected: number;
  baseline: number;
}

interface Difference {
  field: string;
  score: number;
  /** A bin has `below`. */
  values: (Counts & { value: Json; below?: number | null })[];
}

interface Comparison extends Counts {
  fields: Difference[];
  /** What the baseline is, in words. */
  against: string;
  /** The value that few events of the range reach, if some of the selection do. */
  high?: number;
}

interface Props {
  data: ChartData;
  selection: Selection;
  source: Reduction;
  ofGroup: Filter[];
  ofBand: Filter[];
  onFilter(filters: Filter[]): void;
  onGroup(field: string): void;
}

/** A spike in one of these is made by a few high values, among events that are as ever. */
const MOVED_BY_OUTLIERS = ["avg", "max", "median", "percentile", "stddev"];
const HIGH_RANK = 95;
const FIELDS_AT_FIRST = 9;
const MOST_VALUES = 6;
const LEAST_SCORE = 0.05;

async function highValueOf(
  { data, selection, source, ofGroup }: Props,
  signal: AbortSignal,
): Promise<number | undefined> {
  const own = { ...source, filters: [...source.filters, ...ofGroup], by: [] };
  const over = async (span: Span, changes: Partial<Reduction>) =>
    totalIn(await askerFor(span, signal)(reductionText({ ...own, ...changes })));
  const [high, peak, least] = await Promise.all([
    over(data.span, { reducer: "percentile", rank: HIGH_RANK }),
    over(selection, { reducer: "max" }),
    over(data.span, { reducer: "min" }),
  ]);
  return high !== null && peak !== null && least !== null && least < high && high <= peak ? high : undefined;
}

/** Events like the selected ones, but none of them. */
function baselineFor({ data: { span }, selection, source, ofGroup }: Props, ofValues: Filter[]) {
  if (ofValues.length)
    return {
      span,
      against: "the range's other values",
      baseline: eventsBehind(source, ...ofGroup, ...negated(ofValues)),
    };
  const [before, after] = [selection.start - span.start, span.stop - selection.stop];
  // A live range has moved on a little since a click on all of it.
  if (Math.max(before, after) > 0.05 * (span.stop - span.start)) {
    const side = before > after ? { ...span, stop: selection.start } : { ...span, start: selection.stop };
    return {
      span: side,
      against: `the time ${before > after ? "before" : "after"} it`,
      baseline: eventsBehind(source, ...ofGroup),
    };
  }
  if (ofGroup.length) return { span, against: "the other groups", baseline: eventsBehind(source, ...negated(ofGroup)) };
  return { span, against: "the type's other events", baseline: undefined };
}

async function compare(props: Props, onlyHigh: boolean, signal: AbortSignal): Promise<Comparison> {
  const { data, selection, source, ofGroup, ofBand } = props;
  const hasOutliers =
    !ofBand.length && !showsSpread(data.spec) && MOVED_BY_OUTLIERS.includes(source.reducer) && valueText(source.value);
  const high = hasOutliers ? await highValueOf(props, signal) : undefined;
  const ofValues = onlyHigh && high !== undefined ? within(source.value, { from: high, below: Infinity }) : ofBand;
  const { span, against, baseline } = baselineFor(props, ofValues);
  const { start, stop } = endsOf(span);
  const query = {
    expression: eventsBehind(source, ...ofGroup, ...ofValues),
    ...endsOf(selection),
    baseline,
    "baseline-start": start,
    "baseline-stop": stop,
  };
  return { ...(await request<Comparison>("compare", { query, signal })), against, high };
}

/** The fields in which the selected events differ most from the others. */
export function Differences(props: Props): VNode {
  const { source, data } = props;
  const [onlyHigh, setOnlyHigh] = useState(true);
  const [shown, setShown] = useState(FIELDS_AT_FIRST);
  const loaded = useLoad((signal) => compare(props, onlyHigh, signal), [eventsBehind(source), onlyHigh]);

  const report = (comparison: Comparison): VNode => {
    const { selected, baseline, against, high, fields } = comparison;
    const canTell = selected > 0 && baseline > 0;
    return (
      <>
        <div class="row key">
          <span>
            <i class="selected" /> Selection: {counted(selected, "event")}
          </span>
          <span>
            <i /> Baseline, {against}: {counted(baseline, "event")}
          </span>
          {high !== undefined && (
            <label class="row end">
              <input type="checkbox" checked={onlyHigh} onChange={() => setOnlyHigh(!onlyHigh)} />
              Select only {valueText(source.value)} ≥ {amountText(high, data.spec.unit)}, the range's highest{" "}
              {100 - HIGH_RANK}%
            </label>
          )}
        </div>
        {!canTell && (
          <Empty title={`The ${selected ? "baseline" : "selection"} has no events`}>
            Select another part, or widen the range.
          </Empty>
        )}
        {canTell && !(fields[0]?.score >= LEAST_SCORE) && <p class="muted">No field stands out.</p>}
        <div class="difference-cards">
          {canTell &&
            fields
              .slice(0, shown)
              .map((difference) => (
                <FieldCard key={difference.field} {...props} difference={difference} totals={comparison} />
              ))}
        </div>
        {canTell && fields.length > shown && (
          <button type="button" class="link" onClick={() => setShown(fields.length)}>
            Show {counted(fields.length - shown, "more field")}
          </button>
        )}
      </>
    );
  };
  return (
    <div class="differences" aria-busy={loaded.stale}>
      <Await loaded={loaded}>{report}</Await>
    </div>
  );
}

function FieldCard({
  difference,
  totals,
  onFilter,
  onGroup,
}: Props & { difference: Difference; totals: Counts }): VNode {
  const { field, score, values } = difference;
  const member = memberFor(field);
  // They come most over-represented first, so the last tells what the selection lacks.
  const shown = values.length > MOST_VALUES ? [...values.slice(0, MOST_VALUES - 1), ...values.slice(-1)] : values;
  const rowOf = ({ value, below, ...counts }: Difference["values"][number]): VNode => {
    const band = below === undefined ? undefined : { from: Number(value ?? -Infinity), below: below ?? Infinity };
    const label = band ? bandText(band) : plainText(value).slice(0, 200);
    return (
      <div key={label + typeof value} class="pair">
        <FilterMenu filters={band ? within(member, band) : equalTo(member.path, value)} onFilter={onFilter}>
          {label}
        </FilterMenu>
        {(["selected", "baseline"] as const).map((side) => (
          <p key={side} title={`${counted(counts[side], "event")} of the ${side === "selected" ? "selection" : side}`}>
            <i class={side} style={{ width: `${(80 * counts[side]) / totals[side]}%` }} />
            <small>{percentText(counts[side] / totals[side])}</small>
          </p>
        ))}
      </div>
    );
  };
  return (
    <article class={score < LEAST_SCORE ? "alike" : undefined} aria-label={field}>
      <header>
        <h3 title={field}>{field}</h3>
        <small title="The share of the selection that the baseline can't account for">
          {Math.round(100 * score)}% different
        </small>
        <button type="button" class="link" aria-label={`Group by ${field}`} onClick={() => onGroup(field)}>
          Group by
        </button>
      </header>
      {shown.map(rowOf)}
    </article>
  );
}
