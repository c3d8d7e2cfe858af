import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { amountText, counted, numberText } from "../numbers.js";
import { now } from "../time/clock.js";
import { bucketText } from "../time/format.js";
import { lengthName } from "../time/range.js";
import { bucketOf, type Frame, type Series } from "./frame.js";
import { type DRAWINGS, peakOf } from "./layers.js";
import type { ChartData } from "./load.js";
import type { Selection } from "./spec.js";
import { type Cursor, type Marks, usePlot } from "./use-plot.js";

const FEW_EVENTS = 100;

export interface Handlers {
  /** A click. */
  onPick(point: Selection): void;
  /** A drag. */
  onSelect(selection: Selection): void;
}

interface Props extends Handlers, Marks {
  data: ChartData;
  view: keyof typeof DRAWINGS;
}

function selectionOf(frame: Frame, from: Cursor, to: Cursor): Selection {
  const [first, last] = [from.bucket, to.bucket].sort((a, b) => a - b);
  const bands = frame.series.flatMap(({ key, band }) => (band && [from.series, to.series].includes(key) ? band : []));
  const band = bands.length ? { from: bands[0].from, below: bands[bands.length - 1].below } : undefined;
  return { start: frame.times[first], stop: bucketOf(frame, last).stop, band };
}

export function TimeChart({ data, view, onPick, onSelect, ...marks }: Props): VNode {
  const { frame, stacks, spec } = data;
  const { times, series } = frame;
  const host = useRef<HTMLDivElement>(null);
  const [cursor, onCursor] = useState<Cursor | undefined>(undefined);
  /** Where a selection by the keyboard began. */
  const [anchor, setAnchor] = useState<Cursor | undefined>(undefined);
  const [hidden, setHidden] = useState<string[]>([]);
  const shown = series.filter(({ key }) => !hidden.includes(key));
  const filling = frame.stop > now();

  // At rest, the legend shows the last bucket that has ended and has a value.
  const hasValue = (bucket: number): boolean => series.some(({ values }) => values[bucket] !== null);
  const last = times.length - 1;
  const resting = times.findLastIndex((_, bucket) => !(filling && bucket === last) && hasValue(bucket));
  const bucket = Math.min(cursor?.bucket ?? (resting < 0 ? last : resting), last);
  const here = { bucket, series: cursor?.series };
  const near = series.find(({ key }) => key === here.series);

  const onClick = (at: Cursor): void => {
    const { group, other, metric } = series.find(({ key }) => key === at.series) ?? {};
    onPick({ ...selectionOf(frame, at, at), group, other, metric });
  };
  const onDrag = (from: Cursor, to: Cursor): void => onSelect(selectionOf(frame, from, to));
  const picked = anchor ? selectionOf(frame, anchor, here) : marks.picked;
  const picture = { frame, shown, stacks, filling };
  const plot = usePlot(host, { ...picture, ...marks, picked, view, unit: spec.unit, onCursor, onClick, onDrag });

  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, shiftKey, altKey } = event;
    const stride = shiftKey ? 10 : 1;
    const across = { ArrowLeft: -stride, ArrowRight: stride, Home: -last, End: last }[key];
    const along = (view === "heatmap" ? { ArrowUp: 1, ArrowDown: -1 } : { ArrowUp: -1, ArrowDown: 1 })[key];
    if (key === "Enter") anchor ? onDrag(anchor, here) : onClick(here);
    if (["Enter", "Escape", " "].includes(key)) setAnchor(key === " " ? here : undefined);
    if (key === " ") event.preventDefault();
    if (!plot.current || altKey || (across ?? along) === undefined) return;
    event.preventDefault();
    const next = Math.max(0, Math.min(bucket + (across ?? 0), last));
    const choices = [undefined, ...shown.map((one) => one.key)];
    plot.current.setCursor({ left: plot.current.valToPos(plot.current.data[0][next], "x"), top: 0 }, false);
    onCursor({ bucket: next, series: choices.at((choices.indexOf(here.series) + (along ?? 0)) % choices.length) });
  };

  const time = bucketText(bucketOf(frame, bucket));
  const amountOf = ({ values, band }: Series): string =>
    band ? counted(values[bucket] ?? 0, "event") : amountText(values[bucket], spec.unit);
  // The counts warn of a value, or a place among the top, that rests on little.
  const showsCounts = series.some(({ other, count = Infinity }) => other || count < FEW_EVENTS);
  const entry = (one: Series): VNode => (
    <button
      key={one.key}
      type="button"
      class={one === near ? "near" : undefined}
      title={one.label}
      aria-pressed={shown.includes(one)}
      onClick={() => setHidden(shown.includes(one) ? [...hidden, one.key] : hidden.filter((key) => key !== one.key))}
    >
      <i style={{ background: one.colour }} />
      <span>{one.label}</span>
      <b>{amountOf(one)}</b>
      {one.earlier && <small>was {amountText(one.earlier[bucket], spec.unit)}</small>}
      {showsCounts && one.count !== undefined && <small>({counted(one.count, "event")} in all)</small>}
    </button>
  );

  return (
    <>
      <div
        ref={host}
        class="plot"
        role="slider"
        tabIndex={0}
        aria-label="Chart. The arrow keys choose a time and a group, and Enter shows their events. Space starts a selection, and Enter ends it."
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={bucket}
        aria-valuetext={[time, ...(near ? [near] : series).map((one) => `${one.label}: ${amountOf(one)}`)].join("; ")}
        onKeyDown={onKeyDown}
      />
      <div class="legend">
        <time>{time}</time>
        {view !== "heatmap" && series.map(entry)}
        {view === "heatmap" && (
          <>
            {near && (
              <p>
                <span>{near.label}</span> <b>{amountOf(near)}</b>
              </p>
            )}
            <p class="scale muted">
              1 <i /> {numberText(peakOf(frame))} events
            </p>
          </>
        )}
        {series.some(({ earlier }) => earlier) && <p class="muted">Faint: {lengthName(spec.compare ?? "")} earlier</p>}
      </div>
    </>
  );
}
