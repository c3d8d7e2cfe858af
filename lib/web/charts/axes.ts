import uPlot from "uplot";
import { amountText } from "../numbers.js";
import { clockText, dayText, monthText } from "../time/format.js";
import { DAY } from "../time/range.js";
import { zoneName } from "../time/zone.js";
import { extentOf, type Frame } from "./frame.js";

export interface Scaled {
  frame: Frame;
  view: string;
  unit?: string;
  /** Values at which a line is drawn across. */
  limits?: number[];
}

const LABEL_GAP_PX = 12;
const ROW_LABEL_PX = 22;
const BYTE_STEPS = Array.from({ length: 60 }, (_, power) => 2 ** power);
const ROUND_STEPS = Array.from({ length: 48 }, (_, index) => index - 16).flatMap((power) =>
  [1, 2, 5].map((digit) => Number(`${digit}e${power}`)),
);
const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;

function timeLabel(time: number, gap: number): string {
  if (gap >= 28 * DAY) return monthText(time);
  return clockText(time) === "00:00" ? dayText(time) : clockText(time);
}

/** The scales and axes of a time chart, in the colours that the page has at the moment of drawing. */
export function axisOptions(host: HTMLElement, inputs: () => Scaled): Partial<uPlot.Options> {
  const { view, unit } = inputs();
  const colour = (name: string) => () => getComputedStyle(host).getPropertyValue(name);
  const font = `11px ${getComputedStyle(host).fontFamily}`;
  const common = { stroke: colour("--muted"), font, ticks: { show: false } };
  ruler.font = font;
  const widthOf = (label: string | null): number => ruler.measureText(label ?? "").width;

  const extent = (): [number, number] => {
    const { frame } = inputs();
    const { start, stop } = extentOf(frame);
    return [start, view === "line" && frame.times.length > 1 ? frame.times[frame.times.length - 1] : stop];
  };
  const height: uPlot.Range.Function = (_, least, most) => {
    if (view === "heatmap") return [0, most];
    const all = [0, least ?? 0, most ?? 0, ...(inputs().limits ?? [])];
    return all.some(Boolean) ? uPlot.rangeNum(Math.min(...all), Math.max(...all), 0.05, true) : [0, 1];
  };
  const times: uPlot.Axis = {
    ...common,
    size: 28,
    space: 84,
    grid: { show: false },
    values: (plot, splits, _axis, _space, gap) =>
      splits.map((time) => {
        const label = timeLabel(time, gap);
        const middle = plot.bbox.left / devicePixelRatio + plot.valToPos(time, "x");
        return Math.min(middle, plot.width - middle) < widthOf(label) / 2 ? null : label;
      }),
  };
  const amounts: uPlot.Axis = {
    ...common,
    space: (plot) => (plot.height < 150 ? 22 : 36),
    size: (_, labels) => Math.ceil(LABEL_GAP_PX + Math.max(14, ...(labels ?? []).map(widthOf))),
    grid: { stroke: colour("--grid"), width: 1 },
    incrs: () => {
      if (unit === "bytes") return BYTE_STEPS;
      const areWhole = inputs().frame.series.every(({ values }) => values.every((value) => Number(value) % 1 === 0));
      return areWhole ? ROUND_STEPS.filter((step) => step >= 1) : ROUND_STEPS;
    },
    values: (_, values) => values.map((value) => amountText(value, unit, true)),
  };
  const bins: uPlot.Axis = {
    ...amounts,
    splits: (plot, _axis, _least, rows) => {
      const stride = Math.ceil((rows * ROW_LABEL_PX) / Math.max(plot.height - 40, ROW_LABEL_PX));
      return Array.from({ length: Math.floor(rows / stride) + 1 }, (_, index) => index * stride);
    },
    values: (_, rows) => {
      const { series } = inputs().frame;
      return rows.map((row) => amountText(series[row]?.band?.from ?? series.at(-1)?.band?.below, unit, true));
    },
  };
  return {
    ms: 1,
    tzDate: (time) => uPlot.tzDate(new Date(time), zoneName()),
    padding: [10, 14, 0, 0],
    scales: { x: { range: extent }, y: { range: height } },
    axes: [times, view === "heatmap" ? bins : amounts],
  };
}
