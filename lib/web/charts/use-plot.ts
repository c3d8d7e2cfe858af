import type { RefObject } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import type { Span } from "../time/range.js";
import { zoneName } from "../time/zone.js";
import { axisOptions, type Scaled } from "./axes.js";
import { bucketOf } from "./frame.js";
import { DRAWINGS, type Picture, seriesAt } from "./layers.js";
import type { Selection } from "./spec.js";

export interface Cursor {
  bucket: number;
  /** The key of the series under it. */
  series?: string;
}

export interface Marks {
  picked?: Selection;
  limits?: number[];
  /** When an alert would have fired. */
  firing?: Span[];
}

export interface PlotInputs extends Picture, Scaled, Marks {
  view: keyof typeof DRAWINGS;
  onCursor(cursor?: Cursor): void;
  onClick(cursor: Cursor): void;
  /** Between two opposite corners. */
  onDrag(from: Cursor, to: Cursor): void;
}

const LEAST_DRAG_PX = 6;
const ALARM = "#e5486f";

/** Keeps a uPlot in the host element, at the host's size. */
export function usePlot(host: RefObject<HTMLElement | null>, inputs: PlotInputs): RefObject<uPlot | undefined> {
  const plot = useRef<uPlot | undefined>(undefined);
  const latest = useRef(inputs);
  latest.current = inputs;
  const { frame, view, shown, stacks, unit, picked, limits, firing } = inputs;
  const columns = (): uPlot.AlignedData => {
    const middles = frame.times.map((time, bucket) => (time + bucketOf(frame, bucket).stop) / 2);
    return [view === "line" ? frame.times : middles, ...DRAWINGS[view].layers(inputs).map(({ values }) => values)];
  };

  useLayoutEffect(() => {
    const element = host.current;
    if (!element) return;
    const size = () => ({ width: element.clientWidth, height: element.clientHeight });
    const made = new uPlot({ ...size(), ...optionsFor(element, () => latest.current) }, columns(), element);
    // uPlot swallows the click that ends a drag.
    made.over.addEventListener("click", ({ clientX, clientY }) => {
      const { left, top } = made.over.getBoundingClientRect();
      latest.current.onClick(cursorAt(made, latest.current, clientX - left, clientY - top));
    });
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(element);
    const scheme = matchMedia("(prefers-color-scheme: dark)");
    scheme.onchange = () => made.redraw(false, true);
    plot.current = made;
    return () => {
      scheme.onchange = null;
      observer.disconnect();
      made.destroy();
    };
  }, [view, stacks, unit, zoneName(), shown.map(({ colour, other, earlier }) => [colour, other, !earlier]).join()]);

  useLayoutEffect(
    () => plot.current?.setData(columns()),
    [
      frame,
      shown.map(({ key }) => key).join(),
      JSON.stringify([picked?.start, picked?.stop, picked?.band, limits, firing]),
    ],
  );
  return plot;
}

function cursorAt(plot: uPlot, inputs: PlotInputs, left: number, top: number): Cursor {
  const bucket = plot.posToIdx(left);
  return { bucket, series: seriesAt(plot, DRAWINGS[inputs.view], inputs, bucket, left, top)?.key };
}

function paintBoxes(plot: uPlot, inputs: PlotInputs): void {
  for (const bucket of inputs.frame.times.keys())
    for (const { fill, left, right, top, bottom } of DRAWINGS[inputs.view].boxes(plot, inputs, bucket)) {
      plot.ctx.fillStyle = fill;
      plot.ctx.fillRect(left, top, right - left, bottom - top);
    }
}

function paintMarks(plot: uPlot, { frame, view, picked, limits = [], firing = [] }: PlotInputs): void {
  const { ctx, bbox } = plot;
  const [x, y] = ["x", "y"].map((scale) => (value: number) => plot.valToPos(value, scale, true));
  const boxOf = ({ start, stop }: Span, top = bbox.top, bottom = bbox.top + bbox.height) =>
    [x(start), top, Math.max(x(stop) - x(start), 2), bottom - top] as const;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.lineWidth = 1.5 * devicePixelRatio;

  // As one shape, so that groups which fire together don't darken it.
  ctx.beginPath();
  for (const span of firing) ctx.rect(...boxOf(span));
  ctx.fillStyle = `${ALARM}33`;
  ctx.fill();

  if (picked) {
    // A line's point lies at its bucket's start.
    const shift = view === "line" && frame.times.length > 1 ? (frame.times[1] - frame.times[0]) / 2 : 0;
    const span = { start: picked.start - shift, stop: picked.stop - shift };
    const rowAt = (value: number): number => frame.series.filter(({ band }) => band && band.from < value).length;
    const { band } = picked;
    const box = band && view === "heatmap" ? boxOf(span, y(rowAt(band.below)), y(rowAt(band.from))) : boxOf(span);
    ctx.fillStyle = "#8b9cc93d";
    ctx.fillRect(...box);
    ctx.strokeStyle = "#f09a1a";
    if (view === "heatmap") ctx.strokeRect(...box);
  }

  ctx.beginPath();
  for (const limit of limits) {
    ctx.moveTo(bbox.left, y(limit));
    ctx.lineTo(bbox.left + bbox.width, y(limit));
  }
  ctx.strokeStyle = ALARM;
  ctx.setLineDash([6 * devicePixelRatio, 4 * devicePixelRatio]);
  ctx.stroke();
  ctx.restore();
}

function optionsFor(host: HTMLElement, inputs: () => PlotInputs): Omit<uPlot.Options, "width" | "height"> {
  const { view } = inputs();
  const onCursor = (plot: uPlot): void => {
    const { left = -1, top = -1 } = plot.cursor;
    inputs().onCursor(left < 0 ? undefined : cursorAt(plot, inputs(), left, top));
  };
  const onSelect = (plot: uPlot): void => {
    const { left, top, width, height } = plot.select;
    if (width < LEAST_DRAG_PX && (view !== "heatmap" || height < LEAST_DRAG_PX)) return;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    // A pixel inwards, as the plot's very edge is in no row.
    inputs().onDrag(cursorAt(plot, inputs(), left, top + 1), cursorAt(plot, inputs(), left + width, top + height - 1));
  };
  const onDrawAxes = (plot: uPlot): void => {
    plot.ctx.save();
    paintBoxes(plot, inputs());
    plot.ctx.restore();
  };
  return {
    ...axisOptions(host, inputs),
    series: [{}, ...DRAWINGS[view].layers(inputs()).map(({ style }) => style)],
    legend: { show: false },
    cursor: {
      y: view === "heatmap",
      drag: { setScale: false, dist: LEAST_DRAG_PX, y: view === "heatmap" },
      points: view === "line" ? { size: 7 } : { show: false },
    },
    hooks: {
      drawAxes: [onDrawAxes],
      draw: [(plot) => paintMarks(plot, inputs())],
      setCursor: [onCursor],
      setSelect: [onSelect],
    },
  };
}
