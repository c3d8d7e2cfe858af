import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { BoardChart } from "../api/boards.js";
import { Chart } from "../charts/chart.js";
import { downloadCsv } from "../charts/csv.js";
import { useChartData } from "../charts/load.js";
import type { ChartSpec, Selection } from "../charts/spec.js";
import { selectionParameters, specParameters } from "../explore/address.js";
import { Dialog } from "../parts/dialog.js";
import { NameField } from "../parts/form.js";
import { Icon } from "../parts/icon.js";
import { Menu } from "../parts/popover.js";
import { Notice } from "../parts/states.js";
import { change, go, href } from "../place.js";
import { rangeOf } from "../time/range.js";

const WIDTHS = [3, 4, 6, 8, 12];
const DRAGGED = "application/x-cuboid-chart";

const focus = (link: HTMLElement | null): void => link?.focus();

interface Props {
  chart: BoardChart;
  /** The chart under the board's variables. */
  spec: ChartSpec;
  note?: string;
  index: number;
  isLast: boolean;
  range: string;
  live: boolean;
  onEdit(): void;
  /** Without a chart, it is removed. */
  onChange(chart?: BoardChart): void;
  onMove(from: number, to: number): void;
}

export function Tile({ chart, spec, note, index, isLast, range, live, onEdit, onChange, onMove }: Props): VNode {
  const loaded = useChartData(spec, range, live);
  const [asking, ask] = useState<"rename" | "remove">();
  const [selection, select] = useState<Selection>();
  const { data } = loaded;
  const title = chart.title || chart.expression;
  const explore = { ...specParameters(spec), range };
  const resizeTo = (width?: number) => width !== undefined && (() => onChange({ ...chart, width }));
  const actions = {
    Edit: onEdit,
    Rename: () => ask("rename"),
    "Alert on this": () => go(href("/alerts", { ...explore, title: chart.title })),
    "Download CSV": data && (() => downloadCsv(title, data)),
    "Move earlier": index > 0 && (() => onMove(index, index - 1)),
    "Move later": !isLast && (() => onMove(index, index + 1)),
    Wider: resizeTo(WIDTHS.find((width) => width > chart.width)),
    Narrower: resizeTo(WIDTHS.findLast((width) => width < chart.width)),
    Remove: () => ask("remove"),
  };

  return (
    <section
      class={chart.view === "number" ? "card tile number" : "card tile"}
      style={{ "--width": String(chart.width) }}
      aria-label={title}
      onDragStart={({ dataTransfer }) => dataTransfer?.setData(DRAGGED, String(index))}
      onDragOver={(event) => event.dataTransfer?.types.includes(DRAGGED) && event.preventDefault()}
      onDrop={(event) => {
        event.preventDefault();
        const from = Number.parseInt(event.dataTransfer?.getData(DRAGGED) ?? "", 10);
        if (from >= 0 && from !== index) onMove(from, index);
      }}
    >
      <header>
        <h2 draggable title={chart.expression}>
          <a href={href("/explore", explore)} draggable={false}>
            {title}
          </a>
        </h2>
        <Menu icon="more" class="quiet" name={`Actions for ${title}`} actions={actions} />
      </header>
      {note && <Notice>{note}</Notice>}
      {selection && (
        <div class="row offer">
          <a
            ref={focus}
            class="button primary"
            href={href("/explore", { ...explore, ...selectionParameters(selection, "differences") })}
          >
            What is different here
          </a>
          <button
            type="button"
            onClick={() => {
              select(undefined);
              change({ range: rangeOf(selection) });
            }}
          >
            Zoom in
          </button>
          <button type="button" aria-label="Close the selection" onClick={() => select(undefined)}>
            <Icon name="close" />
          </button>
        </div>
      )}
      <Chart
        loaded={loaded}
        picked={selection}
        onPick={(point) => go(href("/explore", { ...explore, ...selectionParameters(point) }))}
        onSelect={select}
      />
      {asking === "rename" && (
        <Dialog
          title="Rename the chart"
          action="Rename"
          onClose={() => ask(undefined)}
          onSubmit={(field) => onChange({ ...chart, title: field("title").trim() })}
        >
          <NameField label="Chart title" name="title" value={chart.title} />
        </Dialog>
      )}
      {asking === "remove" && (
        <Dialog title="Remove this chart?" action="Remove" onClose={() => ask(undefined)} onSubmit={() => onChange()}>
          <p>{title}</p>
        </Dialog>
      )}
    </section>
  );
}
