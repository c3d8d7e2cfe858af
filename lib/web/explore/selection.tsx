import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { groupText } from "../charts/frame.js";
import type { ChartData } from "../charts/load.js";
import { type ChartSpec, metricsOf, type Selection, showsSpread, withExpressions } from "../charts/spec.js";
import { bandText, measuredIn } from "../charts/spread.js";
import { EventList } from "../events/list.js";
import { Reading } from "../events/value.js";
import { EACH, type Filter, type Path, pathsIn, pathText, type Reduction } from "../expression/language.js";
import {
  eventsBehind,
  filtersOfGroup,
  filtersOutside,
  reductionsIn,
  rewritten,
  within,
  withKey,
} from "../expression/rewrite.js";
import { plainOptions, Segments, Select } from "../parts/choices.js";
import { Icon } from "../parts/icon.js";
import { change, href, place } from "../place.js";
import { spanText } from "../time/format.js";
import { rangeOf } from "../time/range.js";
import { selectionParameters } from "./address.js";
import { memberFor } from "./builder.js";
import { Differences } from "./differences.js";

const reveal = (section: HTMLElement | null): void => section?.scrollIntoView({ block: "nearest" });

/** The field whose extremes made the value, if one did. */
function chartedPath({ reducer, value }: Reduction): Path | undefined {
  const [path] = pathsIn(value);
  return reducer === "count" || reducer === "distinct" || path?.includes(EACH) ? undefined : path;
}

interface Props {
  data: ChartData;
  selection: Selection;
  onChange(spec: ChartSpec): void;
}

/** The events in a part of a chart, and what sets them apart. A metric of several reducers has a set for each. */
export function SelectionPanel({ data, selection, onChange }: Props): VNode | null {
  const { spec } = data;
  const { group, other, band, metric = 0 } = selection;
  const all = reductionsIn((metricsOf(spec)[metric] ?? spec).expression);
  const reductions = showsSpread(spec) ? all.filter((one) => one === measuredIn(all)) : all;
  const sources = new Map(reductions.map((one) => [eventsBehind(one), one]));
  const [chosen, choose] = useState("");
  const [sorted, setSorted] = useState<{ sort?: string }>();
  const source = sources.get(chosen) ?? reductions[0];
  if (!source) return null;

  const named = data.frame.series.flatMap((one) => (other && one.metric === metric && one.group ? [one.group] : []));
  const ofGroup = other ? filtersOutside(source.by, named) : filtersOfGroup(source.by, group);
  const ofBand = band ? within(source.value, band) : [];
  const expression = eventsBehind(source, ...ofGroup, ...ofBand);
  const range = rangeOf(selection);
  const path = chartedPath(source);
  const { sort } = sorted ?? { sort: path && `${source.reducer === "min" ? "" : "-"}${pathText(path)}` };
  const show = place.value.given.show === "differences" ? "differences" : "";

  const changed = (changes: (reduction: Reduction) => Partial<Reduction>): ChartSpec =>
    withExpressions(spec, (text) => rewritten(text, (one) => (one.type === source.type ? changes(one) : {})));
  const onFilter = (more: Filter[]): void => onChange(changed(({ filters }) => ({ filters: [...filters, ...more] })));
  const onGroup = (field: string): void =>
    onChange({
      ...changed(({ by }) => ({ by: withKey(by, memberFor(field)) })),
      view: showsSpread(spec) ? "line" : spec.view,
    });

  return (
    <section ref={reveal} class="card selection" aria-label="Selection">
      <header>
        <Segments
          name="Show"
          value={show}
          options={[
            ["", "Events"],
            ["differences", "What is different here"],
          ]}
          onChange={(tab) => change({ show: tab })}
        />
        <h2>
          {[
            spanText(selection),
            group && groupText(group),
            other && ofGroup.length && "Other groups",
            band && bandText(band, spec.unit),
          ]
            .filter(Boolean)
            .join(" · ")}
        </h2>
        {sources.size > 1 && (
          <Select
            name="Events of"
            value={eventsBehind(source)}
            options={plainOptions([...sources.keys()])}
            onChange={choose}
          />
        )}
        <div class="row end">
          <button type="button" onClick={() => change({ range, ...selectionParameters() })}>
            Zoom in
          </button>
          <a class="button" href={href("/events", { q: expression, range, sort, columns: path && pathText(path) })}>
            Open in Events
          </a>
          <button
            type="button"
            class="quiet"
            aria-label="Close the selection"
            onClick={() => change(selectionParameters())}
          >
            <Icon name="close" />
          </button>
        </div>
      </header>
      {show ? (
        <Differences {...{ data, selection, source, ofGroup, ofBand, onFilter, onGroup }} />
      ) : (
        <Reading.Provider value={{ onFilter }}>
          <EventList
            expression={expression}
            range={range}
            columns={path ? [path] : []}
            sort={sort}
            onSort={(next) => setSorted({ sort: next })}
          />
        </Reading.Provider>
      )}
    </section>
  );
}
