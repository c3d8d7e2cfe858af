import type { VNode } from "preact";
import type { Loaded } from "../api/use-load.js";
import { Await, Empty } from "../parts/states.js";
import type { Span } from "../time/range.js";
import { extentOf } from "./frame.js";
import type { ChartData } from "./load.js";
import type { Point } from "./spec.js";
import { TimeChart } from "./time-chart.js";
import { Numbers, TopTable } from "./total-views.js";
import { totalsOf } from "./totals.js";

interface Props {
  loaded: Loaded<ChartData>;
  picked?: Span;
  onPick(point: Point): void;
  onZoom(span: Span): void;
}

export function Chart({ loaded, picked, onPick, onZoom }: Props): VNode {
  const draw = ({ spec: { view }, frame }: ChartData): VNode => {
    if (frame.series.every(({ values }) => values.every((value) => value === null)))
      return <Empty title="No values in this range">Try a longer range, or fewer filters.</Empty>;
    if (view === "line" || view === "bars")
      return <TimeChart frame={frame} view={view} picked={picked} onPick={onPick} onZoom={onZoom} />;
    const Totals = view === "number" ? Numbers : TopTable;
    return <Totals totals={totalsOf(frame)} onPick={(group) => onPick({ ...extentOf(frame), group })} />;
  };
  return (
    <div class="chart" aria-busy={loaded.stale}>
      <Await loaded={loaded}>{draw}</Await>
    </div>
  );
}
