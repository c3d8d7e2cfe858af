import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { fieldsOf, measuresIn } from "../api/catalog.js";
import type { Loaded } from "../api/use-load.js";
import { Chart } from "../charts/chart.js";
import { downloadCsv } from "../charts/csv.js";
import type { ChartData } from "../charts/load.js";
import { type ChartSpec, DEFAULT_TOP, showsSpread, showsTotals, VIEWS } from "../charts/spec.js";
import { measuredIn } from "../charts/spread.js";
import { reductionText } from "../expression/language.js";
import { reductionsIn } from "../expression/rewrite.js";
import { CURRENCIES, UNITS } from "../numbers.js";
import { plainOptions, Segments, Select } from "../parts/choices.js";
import { Icon } from "../parts/icon.js";
import { Notice } from "../parts/states.js";
import { change, href, place } from "../place.js";
import { lengthName, STEPS } from "../time/range.js";
import { selectionIn, selectionParameters, specParameters } from "./address.js";
import { memberFor } from "./builder.js";
import { SaveDialog } from "./save-dialog.js";

const TOPS = ["5", "10", "20", "50", "100"];
const EARLIER = ["1h", "1d", "1w", "4w", "1mo", "1y"];

/** A count of events has no number to spread, so the type's likeliest one takes its place. */
async function setView(spec: ChartSpec, view: ChartSpec["view"]): Promise<void> {
  const reductions = reductionsIn(spec.expression);
  if (!showsSpread({ ...spec, view }) || !reductions.length || measuredIn(reductions)) return change({ view });
  const [field] = measuresIn(await fieldsOf(reductions[0].type).catch(() => []));
  change({
    view,
    q: field ? reductionText({ ...reductions[0], reducer: "median", value: memberFor(field) }) : spec.expression,
  });
}

/** The explorer's chart, with the controls for how it is drawn. */
export function Result({ spec, range, loaded }: { spec: ChartSpec; range: string; loaded: Loaded<ChartData> }): VNode {
  const [saving, setSaving] = useState(false);
  const { data } = loaded;
  const drawn = data && !showsTotals(data.spec) ? data : undefined;
  const setting = (
    name: string,
    key: "step" | "unit" | "compare",
    none: string,
    options: [string, string][],
  ): VNode => (
    <Select
      name={name}
      value={spec[key] ?? ""}
      options={[["", none], ...options]}
      onChange={(value) => change({ [key]: value })}
    />
  );
  const automatic = drawn && !spec.step ? `Auto: ${lengthName(drawn.step)}` : "Automatic step";
  return (
    <section class="card result" aria-label="Chart">
      <header>
        <Segments
          name="View"
          value={spec.view}
          options={Object.entries(VIEWS) as [ChartSpec["view"], string][]}
          onChange={(view) => setView(spec, view)}
        />
        {!showsTotals(spec) &&
          setting(
            "Step",
            "step",
            automatic,
            STEPS.map((step) => [step, `Every ${lengthName(step)}`]),
          )}
        {data?.frame.series.some(({ group }) => group) && (
          <Select
            name="Groups"
            value={String(spec.top ?? DEFAULT_TOP)}
            options={TOPS.map((top) => [top, `Top ${top}`])}
            onChange={(top) => change({ top })}
          />
        )}
        {setting("Unit", "unit", "No unit", [...Object.entries(UNITS), ...plainOptions(CURRENCIES)])}
        {!showsSpread(spec) &&
          setting(
            "Compare",
            "compare",
            "No comparison",
            EARLIER.map((back) => [back, `vs ${lengthName(back)} earlier`]),
          )}
        <div class="row end">
          <button
            type="button"
            aria-label="CSV"
            title="Download CSV"
            disabled={!data}
            onClick={() => data && downloadCsv(data.spec.expression, data)}
          >
            <Icon name="download" />
          </button>
          <a class="button" href={href("/alerts", { ...specParameters(spec), range })}>
            Alert on this
          </a>
          <button type="button" disabled={!data} onClick={() => setSaving(true)}>
            Save to board
          </button>
        </div>
      </header>
      {drawn?.spec.step && drawn.step !== drawn.spec.step && (
        <Notice>That step is too fine for this range, so it is drawn every {lengthName(drawn.step)}</Notice>
      )}
      <Chart
        loaded={loaded}
        picked={selectionIn(place.value.given)}
        onPick={(point) => change({ ...specParameters(spec), ...selectionParameters(point) })}
        onSelect={(selection) => change({ ...specParameters(spec), ...selectionParameters(selection, "differences") })}
      />
      {drawn && !place.value.given.at && (
        <small>Click a point for its events. Drag over a spike to see what is different there, or to zoom in.</small>
      )}
      {saving && <SaveDialog spec={spec} range={range} onClose={() => setSaving(false)} />}
    </section>
  );
}
