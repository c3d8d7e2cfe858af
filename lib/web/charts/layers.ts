// Turns series into what uPlot draws.
import type uPlot from "uplot";
import { bucketOf, type Frame, type Series, type Values } from "./frame.js";

const NEAR_PX = 24;
const BAR_SHARE = 0.8;
const WIDEST_BAR_PX = 120;

export interface Picture {
  frame: Frame;
  /** Those of its series that are not hidden. */
  shown: Series[];
  stacks: boolean;
  /** The last bucket has not ended. */
  filling: boolean;
}

interface Layer {
  style: uPlot.Series;
  values: Values;
}

/** In the canvas's pixels. */
export interface Box {
  series: Series;
  fill: string;
  left: number;
  right: number;
  top: number;
  bottom: number;
}

/** uPlot draws the layers and scales to them. We paint the boxes, since its bars know neither months nor neighbours. */
export interface Drawing {
  layers(picture: Picture): Layer[];
  boxes(plot: uPlot, picture: Picture, bucket: number): Box[];
}

/** A value between two gaps has no line to lie on. */
function loneValues(plot: uPlot, series: number): number[] {
  const values = plot.data[series];
  const isGap = (index: number): boolean => (values[index] ?? null) === null;
  return [...values.keys()].filter((index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
}

function stroked(stroke: string, values: Values, style?: uPlot.Series): Layer {
  const points = { show: false, filter: loneValues, size: 5, fill: stroke };
  return { values, style: { stroke, width: 1.5, points, ...style } };
}

const earlierLines = (shown: Series[]): Layer[] =>
  shown.flatMap(({ colour, earlier }) => (earlier ? stroked(`${colour}59`, earlier) : []));

const unseen = (values: Values): Layer => ({ values, style: { paths: () => null, points: { show: false } } });

/** Each line has a dashed twin for the bucket that is still filling, lest it read as a fall. */
const line: Drawing = {
  layers({ frame, shown, filling }) {
    const open = filling ? frame.times.length - 1 : Infinity;
    const pairs = shown.flatMap(({ colour, values, earlier }) => [
      stroked(
        colour,
        values.map((value, bucket) => (bucket < open ? value : null)),
        { fill: shown.length === 1 && !earlier ? `${colour}1c` : undefined },
      ),
      stroked(
        colour,
        values.map((value, bucket) => (bucket >= open - 1 ? value : null)),
        { dash: [2, 4] },
      ),
    ]);
    return [...earlierLines(shown), ...pairs];
  },
  boxes: () => [],
};

function sidesOf(plot: uPlot, frame: Frame, bucket: number): number[] {
  const { start, stop } = bucketOf(frame, bucket);
  return [start, stop].map((time) => plot.valToPos(time, "x", true));
}

const summed = ({ times }: Frame, columns: Values[], part: (value: number) => number): Values =>
  times.map((_, bucket) => columns.reduce((sum, values) => sum + part(values[bucket] ?? 0), 0));

/** Stacked where that means something, negative values downwards, and otherwise side by side. */
const bars: Drawing = {
  layers({ frame, shown, stacks }) {
    const columns = shown.map(({ values }) => values);
    if (!stacks) return [...columns.map(unseen), ...earlierLines(shown)];
    const ends = [Math.max, Math.min].map((side) => unseen(summed(frame, columns, (value) => side(value, 0))));
    const earlier = shown.flatMap((one) => (one.earlier ? [one.earlier] : []));
    // Without the rest's earlier values, their sum would be too low.
    const isWhole = earlier.length > 0 && !shown.some((one) => one.other && !one.earlier);
    return isWhole ? [...ends, stroked("#7d8799b3", summed(frame, earlier, Number))] : ends;
  },
  boxes(plot, { frame, shown, stacks, filling }, bucket) {
    const [start, stop] = sidesOf(plot, frame, bucket);
    const whole = Math.min(BAR_SHARE * (stop - start), WIDEST_BAR_PX * devicePixelRatio);
    const width = stacks ? whole : whole / shown.length;
    const reached = [0, 0];
    const faint = filling && bucket === frame.times.length - 1 ? "99" : "";
    return shown.map((series, index) => {
      const value = series.values[bucket] ?? 0;
      const base = stacks ? reached[Number(value < 0)] : 0;
      reached[Number(value < 0)] += value;
      const left = (start + stop - whole) / 2 + (stacks ? 0 : index * width);
      const [top, bottom] = [base, base + value].map((end) => plot.valToPos(end, "y", true)).sort((a, b) => a - b);
      return { series, fill: series.colour + faint, left, right: left + width, top, bottom };
    });
  },
};

const peaks = new WeakMap<Frame, number>();

export function peakOf(frame: Frame): number {
  if (!peaks.has(frame))
    peaks.set(frame, Math.max(1, ...frame.series.map(({ values }) => Math.max(...values.map(Number)))));
  return Number(peaks.get(frame));
}

/** A row for each bin, from 0 upwards. Shades follow the logarithm of the count, so that a single outlier shows. */
const heatmap: Drawing = {
  layers: ({ frame }) => [unseen(frame.times.map(() => frame.series.length))],
  boxes(plot, { frame }, bucket) {
    const [left, right] = sidesOf(plot, frame, bucket).map(Math.round);
    return frame.series.map((series, row) => {
      const count = series.values[bucket];
      const shade = count ? 0.16 + 0.84 * (Math.log(count) / Math.log(Math.max(peakOf(frame), 2))) ** 1.5 : 0;
      const [top, bottom] = [row + 1, row].map((edge) => Math.round(plot.valToPos(edge, "y", true)));
      return { series, fill: `rgb(76 111 239 / ${shade})`, left, right, top, bottom };
    });
  },
};

export const DRAWINGS = { line, bars, heatmap };

/** The series at a place in the plot, given in CSS pixels. */
export function seriesAt(
  plot: uPlot,
  drawing: Drawing,
  picture: Picture,
  bucket: number,
  left: number,
  top: number,
): Series | undefined {
  if (drawing !== line) {
    const [x, y] = [plot.bbox.left + left * devicePixelRatio, plot.bbox.top + top * devicePixelRatio];
    const level = drawing.boxes(plot, picture, bucket).filter((box) => box.top <= y && y <= box.bottom);
    const away = (box: Box): number => Math.abs(box.left + box.right - 2 * x);
    return level.sort((a, b) => away(a) - away(b))[0]?.series;
  }
  const distance = ({ values }: Series): number =>
    values[bucket] === null ? NEAR_PX : Math.abs(plot.valToPos(values[bucket], "y") - top);
  return picture.shown.filter((one) => distance(one) < NEAR_PX).sort((a, b) => distance(a) - distance(b))[0];
}
