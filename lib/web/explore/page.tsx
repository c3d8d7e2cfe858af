import type { VNode } from "preact";
import type { TypeSummary } from "../api/catalog.js";
import { labelsOf, useChartData } from "../charts/load.js";
import { type ChartSpec, MOST_METRICS, metricsOf, type NamedMetric, showsSpread, withMetrics } from "../charts/spec.js";
import { rewritten } from "../expression/rewrite.js";
import { useBusiest } from "../pages/with-types.js";
import { Icon } from "../parts/icon.js";
import { change, place } from "../place.js";
import { validRange } from "../time/range.js";
import { RangePicker } from "../time/range-picker.js";
import { selectionIn, selectionParameters, specIn, specParameters } from "./address.js";
import { MetricEditor } from "./metric-editor.js";
import { Result } from "./result.js";
import { SelectionPanel } from "./selection.js";

const USUAL_RANKS = [50, 95, 99];

/** A copy of the last metric to start from. Of a percentile, it is the next one that people look at. */
function another(metrics: NamedMetric[]): NamedMetric {
  const last = metrics[metrics.length - 1].expression;
  const ranked = (rank: number): string =>
    rewritten(last, ({ reducer }) =>
      reducer === "median" || reducer === "percentile" ? { reducer: "percentile", rank } : {},
    );
  const taken = metrics.map(({ expression }) =>
    rewritten(expression, ({ reducer }) => (reducer === "median" ? { reducer: "percentile", rank: 50 } : {})),
  );
  return { expression: USUAL_RANKS.map(ranked).find((text) => !taken.includes(text)) ?? last };
}

export function ExplorePage({ types }: { types: TypeSummary[] }): VNode {
  const { given } = place.value;
  const names = types.map(({ type }) => type);
  const firstType = useBusiest(types);
  const spec = specIn(given, given.q ?? `count(${firstType})`);
  const range = validRange(given.range);
  const selection = selectionIn(given);
  const loaded = useChartData(spec, range);
  const metrics = metricsOf(spec);
  const labels = labelsOf(
    withMetrics(
      spec,
      metrics.map(({ expression }) => ({ expression })),
    ),
  );

  const show = (changed: ChartSpec): void => change({ ...specParameters(changed), ...selectionParameters() });
  const setMetrics = (changed: NamedMetric[]): void => show(withMetrics(spec, changed));
  const editorOf = ({ expression, label }: NamedMetric, index: number): VNode => (
    <MetricEditor
      key={index}
      expression={expression}
      types={names}
      error={spec.more ? undefined : loaded.error}
      onRun={(text) =>
        text === expression ? loaded.reload() : setMetrics(metrics.with(index, { expression: text, label }))
      }
    >
      {(spec.more || label) && (
        <input
          aria-label="Name"
          placeholder={labels[index] === expression ? "Name" : labels[index]}
          maxLength={200}
          key={label}
          defaultValue={label}
          onChange={({ currentTarget }) =>
            setMetrics(metrics.with(index, { expression, label: currentTarget.value.trim() }))
          }
        />
      )}
      {spec.more && (
        <button
          type="button"
          class="quiet"
          aria-label={`Remove ${label ?? labels[index]}`}
          onClick={() => setMetrics(metrics.toSpliced(index, 1))}
        >
          <Icon name="close" />
        </button>
      )}
      {index === metrics.length - 1 && index < MOST_METRICS - 1 && !showsSpread(spec) ? (
        <button type="button" class="add" onClick={() => setMetrics([...metrics, another(metrics)])}>
          <Icon name="plus" />
          Metric
        </button>
      ) : (
        spec.more && <span class="spacer" />
      )}
    </MetricEditor>
  );

  return (
    <>
      <header class="page-head">
        <h1>Explore</h1>
        <RangePicker range={range} onChange={(chosen) => change({ range: chosen, ...selectionParameters() })} />
      </header>
      <section class="card query" aria-label="Query">
        {metrics.map(editorOf)}
      </section>
      <Result spec={spec} range={range} loaded={loaded} />
      {selection && loaded.data && !loaded.stale && (
        <SelectionPanel
          key={[given.at, given.group, given.band, given.metric].join()}
          data={loaded.data}
          selection={selection}
          onChange={show}
        />
      )}
    </>
  );
}
