// Turns series into what uPlot draws.
import uPlot from "uplot";
import type { Frame } from "./frame.js";

const PALETTE = [
  "#4c6fef",
  "#12a594",
  "#f09a1a",
  "#e5486f",
  "#9560e8",
  "#2eaadc",
  "#7fae2b",
  "#d96bc4",
  "#b5793f",
  "#7d8799",
];
const NEAR_PX = 24;

export const colourOf = (index: number): string => PALETTE[index % PALETTE.length];

type Values = (number | null)[];

export interface Shown {
  /** Its place among all the frame's series, which gives its colour. */
  index: number;
  values: Values;
}

/** A way to draw. Both `styles` and `columns` give one entry for each of uPlot's series. */
export interface Drawing {
  styles(shown: Shown[]): uPlot.Series[];
  /** `filling` says that the last bucket has not ended. */
  columns(frame: Frame, shown: Shown[], filling: boolean): uPlot.AlignedData;
  /** The series at a height in a bucket, if any. */
  seriesAt(plot: uPlot, shown: Shown[], bucket: number, top: number): Shown | undefined;
}

/** A value between two gaps has no line to lie on. */
function loneValues(plot: uPlot, series: number): number[] {
  const values = plot.data[series];
  const isGap = (index: number): boolean => (values[index] ?? null) === null;
  return [...values.keys()].filter((index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
}

/** Each line has a dashed twin for the bucket that is still filling, lest it read as a fall. */
const line: Drawing = {
  styles: (shown) =>
    shown.flatMap(({ index }) => {
      const stroke = colourOf(index);
      const points = { show: false, filter: loneValues, size: 5, fill: stroke };
      return [
        { stroke, width: 1.5, points, fill: shown.length === 1 ? `${stroke}1c` : undefined },
        { stroke, width: 1.5, points, dash: [2, 4] },
      ];
    }),
  columns({ times }, shown, filling) {
    const open = filling ? times.length - 1 : Number.POSITIVE_INFINITY;
    const pairs = shown.flatMap(({ values }) => [
      values.map((value, bucket) => (bucket < open ? value : null)),
      values.map((value, bucket) => (bucket >= open - 1 ? value : null)),
    ]);
    return [times, ...pairs];
  },
  seriesAt(plot, shown, bucket, top) {
    const distance = ({ values }: Shown): number =>
      values[bucket] === null ? NEAR_PX : Math.abs(plot.valToPos(values[bucket], "y") - top);
    return shown.filter((one) => distance(one) < NEAR_PX).sort((a, b) => distance(a) - distance(b))[0];
  },
};

/** The far end of each bar. Negative values stack downwards. */
function stacked(shown: Shown[]): Values[] {
  const [above, below]: number[][] = [[], []];
  return shown.map(({ values }) =>
    values.map((value, bucket) => {
      if (!value) return null;
      const side = value > 0 ? above : below;
      side[bucket] = (side[bucket] ?? 0) + value;
      return side[bucket];
    }),
  );
}

/** All bars start at zero, and the shorter are painted over the longer. */
const bars: Drawing = {
  styles: (shown) =>
    shown.toReversed().map(({ index }) => ({
      fill: colourOf(index),
      width: 0,
      points: { show: false },
      paths: uPlot.paths.bars?.({ size: [0.8, 80] }),
    })),
  columns: ({ times, stepMs }, shown) => [times.map((time) => time + stepMs / 2), ...stacked(shown).reverse()],
  seriesAt(plot, shown, bucket, top) {
    const height = plot.posToVal(top, "y");
    return shown[stacked(shown).findIndex((ends) => (ends[bucket] ?? 0) / height >= 1)];
  },
};

export const DRAWINGS = { line, bars };
