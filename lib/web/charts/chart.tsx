import type { VNode } from "preact";
import type { Loaded } from "../api/use-load.js";
import { Elsewhere } from "../events/elsewhere.js";
import { eventsBehind, reductionsIn } from "../expression/rewrite.js";
import { Await, Empty, Notice } from "../parts/states.js";
import { extentOf, type Series } from "./frame.js";
import type { ChartData } from "./load.js";
import { type Handlers, TimeChart } from "./time-chart.js";
import { Histogram, Numbers, TopTable } from "./total-views.js";
import type { Marks } from "./use-plot.js";

const TOTAL_VIEWS = { number: Numbers, table: TopTable, histogram: Histogram };

interface Props extends Handlers, Marks {
  loaded: Loaded<ChartData>;
  /** Something beside it explains an empty answer. */
  quiet?: boolean;
}

export function Chart({ loaded, quiet, ...rest }: Props): VNode {
  const picture = (data: ChartData): VNode => {
    const { view } = data.spec;
    if (view === "line" || view === "bars" || view === "heatmap")
      return <TimeChart data={data} view={view} {...rest} />;
    const Totals = TOTAL_VIEWS[view];
    const onPick = ({ group, other, band, metric }: Series) =>
      rest.onPick({ ...extentOf(data.frame), group, other, band, metric });
    return <Totals data={data} picked={rest.picked} onPick={onPick} />;
  };
  const draw = (data: ChartData): VNode => {
    const { frame, spec, range, notices } = data;
    const values = frame.series.flatMap((one) => one.values);
    const hasEarlier = frame.series.some(({ earlier }) => earlier?.some(Boolean));
    const source = reductionsIn(spec.expression).at(-1);
    const elsewhere = source && !quiet && !notices.length && !values.some(Boolean) && (
      <Elsewhere expression={eventsBehind(source)} range={range} />
    );
    return (
      <>
        {!quiet && notices.map((notice) => <Notice key={notice}>{notice}</Notice>)}
        {hasEarlier || values.some((value) => value !== null) ? (
          <>
            {picture(data)}
            {elsewhere}
          </>
        ) : (
          <Empty title="No values in this range">{elsewhere}</Empty>
        )}
      </>
    );
  };
  return (
    <div class="chart" aria-busy={loaded.stale}>
      <Await loaded={loaded}>{draw}</Await>
    </div>
  );
}
