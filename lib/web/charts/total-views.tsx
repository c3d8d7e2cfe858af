// The views of a frame whose one bucket is the whole range.
import type { VNode } from "preact";
import { amountText, counted, numberText, percentText } from "../numbers.js";
import { lengthName } from "../time/range.js";
import type { Frame, Series } from "./frame.js";
import type { ChartData } from "./load.js";
import type { Selection } from "./spec.js";

interface Props {
  data: ChartData;
  picked?: Selection;
  onPick(series: Series): void;
}

const MOST_EDGE_LABELS = 8;
const sizeOf = ({ values: [total], other }: Series): number => (other ? -Number.MAX_VALUE : (total ?? -1e308));

/** Each metric's groups, largest first. */
export const ranked = ({ series }: Frame): Series[] =>
  series.toSorted((a, b) => a.metric - b.metric || Math.sign(sizeOf(b) - sizeOf(a)));

function changeText({ values: [total], earlier }: Series, unit?: string): string {
  const before = earlier?.[0] ?? null;
  if (total === null || before === null) return "Nothing to compare";
  if (total === before) return "No change";
  return `${total > before ? "▲" : "▼"} ${before ? percentText(Math.abs((total - before) / before)) : amountText(Math.abs(total), unit)}`;
}

export function Numbers({ data: { frame, spec }, onPick }: Props): VNode {
  const { unit, compare } = spec;
  return (
    <div class={frame.series.length > 1 ? "numbers several" : "numbers"}>
      {ranked(frame).map((one) => (
        <button key={one.key} type="button" title="Show the events" onClick={() => onPick(one)}>
          <strong>{amountText(one.values[0], unit)}</strong>
          {(one.group || frame.series.length > 1) && (
            <span class="muted" title={one.label}>
              {one.label}
            </span>
          )}
          {one.count !== undefined && <small>{counted(one.count, "event")}</small>}
          {compare && (
            <small class="change" title={`It was ${amountText(one.earlier?.[0], unit)}`}>
              <b>{changeText(one, unit)}</b> vs {lengthName(compare)} earlier
            </small>
          )}
        </button>
      ))}
    </div>
  );
}

export function TopTable({ data: { frame, spec }, onPick }: Props): VNode {
  const rows = ranked(frame);
  const sizes = rows.map(({ values, other }) => (other ? 0 : Math.abs(values[0] ?? 0)));
  const hasCounts = rows.some(({ count }) => count !== undefined);
  return (
    <div class="top">
      <table>
        <thead>
          <tr>
            <th colSpan={2}>{Object.keys(rows[0].group ?? {}).join(" · ") || "Metric"}</th>
            <th class="figure">Value</th>
            {spec.compare && <th class="figure">vs {lengthName(spec.compare)} earlier</th>}
            {hasCounts && <th class="figure">Events</th>}
          </tr>
        </thead>
        <tbody>
          {rows.map((one, index) => (
            <tr key={one.key} class={one.other ? "other muted" : undefined}>
              <td>
                <button type="button" class="link" title={one.label} onClick={() => onPick(one)}>
                  {one.label}
                </button>
              </td>
              <td class="share">
                <i style={{ width: `${(100 * sizes[index]) / (Math.max(...sizes) || 1)}%`, background: one.colour }} />
              </td>
              <td class="figure">{amountText(one.values[0], spec.unit)}</td>
              {spec.compare && <td class="figure">{one.earlier ? changeText(one, spec.unit) : "–"}</td>}
              {hasCounts && <td class="figure muted">{numberText(one.count)}</td>}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Histogram({ data: { frame, spec }, picked, onPick }: Props): VNode {
  const counts = frame.series.map(({ values }) => values[0] ?? 0);
  const [peak, total] = [Math.max(...counts), counts.reduce((sum, count) => sum + count)];
  const stride = Math.ceil(counts.length / MOST_EDGE_LABELS);
  return (
    <>
      <div class="histogram">
        {frame.series.map((one, index) => {
          const name = `${one.label}: ${counted(counts[index], "event")}, ${percentText(counts[index] / total)}`;
          return (
            <button
              key={one.key}
              type="button"
              title={name}
              aria-label={name}
              aria-pressed={picked?.band?.from === one.band?.from}
              onClick={() => onPick(one)}
            >
              <small>{counts[index] > 0 && amountText(counts[index], undefined, true)}</small>
              <i style={{ height: `${counts[index] && Math.max((88 * counts[index]) / peak, 1)}%` }} />
              {index % stride === 0 && <span>{amountText(one.band?.from, spec.unit, true)}</span>}
            </button>
          );
        })}
      </div>
      <p class="legend muted">
        {counted(total, "event")}, most of all at {frame.series[counts.indexOf(peak)].label}
      </p>
    </>
  );
}
