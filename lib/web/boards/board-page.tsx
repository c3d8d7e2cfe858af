import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { type Board, type BoardChart, deleteBoard, loadBoard } from "../api/boards.js";
import { useLoad } from "../api/use-load.js";
import { download } from "../download.js";
import { specParameters } from "../explore/address.js";
import { Dialog } from "../parts/dialog.js";
import { NameField } from "../parts/form.js";
import { Icon, PauseButton } from "../parts/icon.js";
import { Menu } from "../parts/popover.js";
import { Await, Empty, Problem } from "../parts/states.js";
import { change, go, href, place } from "../place.js";
import { isLive, validRange } from "../time/range.js";
import { RangePicker } from "../time/range-picker.js";
import { chosenZone } from "../time/zone.js";
import { Tile } from "./tile.js";
import { explained, useBoardEdits } from "./use-board.js";
import { chosenIn, limited, useCatalog, Variables } from "./variables.js";

export function BoardPage({ id }: { id: string }): VNode {
  const loaded = useLoad((signal) => loadBoard(id, signal), [id]);
  const [failure, setFailure] = useState<string>();
  const onOutcome = (error?: Error): void => {
    setFailure(error && explained(error));
    if (error) loaded.reload();
  };
  return (
    <>
      <Problem message={failure} />
      <Await loaded={loaded}>{(board) => <BoardView loaded={board} onOutcome={onOutcome} />}</Await>
    </>
  );
}

/** Charts have no ids, but one that moves should keep its data and the focus. */
function keyOf(charts: BoardChart[], index: number): string {
  const { expression, view } = charts[index];
  const twins = charts.slice(0, index).filter((chart) => chart.expression === expression && chart.view === view);
  return `${twins.length} ${view} ${expression}`;
}

function BoardView({ loaded, onOutcome }: { loaded: Board; onOutcome(error?: Error): void }): VNode {
  const { board, saving, edit: save } = useBoardEdits(loaded, onOutcome);
  const [asking, ask] = useState<"rename" | "delete">();
  const [paused, setPaused] = useState(false);
  const { id, revision, version, name, tz, variables, charts } = board;
  const catalog = useCatalog(board);
  const chosen = chosenIn(board);
  // Until the fields are known, a chart would show everything under the name of one value.
  const canDraw = chosen.length === 0 || (catalog.data && !catalog.stale);
  useLayoutEffect(() => {
    if (tz && !place.value.given.tz) change({ tz }, "replace");
  }, [id]);
  const range = validRange(place.value.given.range, board.range);
  const edit: typeof save = (changes) => {
    onOutcome();
    save(changes);
  };
  const remove = () => deleteBoard(board).then(() => go(href("/boards")), onOutcome);
  const actions = {
    Rename: () => ask("rename"),
    "Keep this range": range !== board.range && (() => edit({ range })),
    "Keep this time zone": chosenZone() !== tz && (() => edit({ tz: chosenZone() })),
    "Export JSON": () =>
      download(
        name,
        "json",
        `${JSON.stringify({ version, name, range: board.range, tz, variables, charts }, null, 2)}\n`,
      ),
    Delete: () => ask("delete"),
  };

  return (
    <>
      <header class="page-head">
        <div class="row">
          <h1 title={name}>{name}</h1>
          <Menu icon="more" class="quiet" name="Board actions" actions={actions} />
          <span class="muted" role="status">
            {saving && "Saving…"}
          </span>
        </div>
        <div class="row">
          <RangePicker range={range} onChange={(next) => change({ range: next })} />
          {isLive(range) && <PauseButton paused={paused} onChange={setPaused} />}
          <a class="button" href={href("/explore", { board: id, range })}>
            <Icon name="plus" />
            Add chart
          </a>
        </div>
      </header>
      <Variables
        variables={variables ?? []}
        catalog={catalog.data ?? new Map()}
        range={range}
        onChange={(next) => edit({ variables: next })}
      />
      {!canDraw && <Problem message={catalog.error?.message} onRetry={catalog.reload} />}
      {charts.length === 0 && (
        <div class="card">
          <Empty title="This board has no charts yet">Add one, or save one from Explore.</Empty>
        </div>
      )}
      <div class="tiles">
        {canDraw &&
          charts.map((chart, index) => (
            <Tile
              key={keyOf(charts, index)}
              chart={chart}
              {...limited(chart, chosen, catalog.data ?? new Map())}
              index={index}
              isLast={index === charts.length - 1}
              range={range}
              live={!paused}
              onEdit={() =>
                go(
                  href("/explore", {
                    ...specParameters(chart),
                    range,
                    title: chart.title,
                    board: id,
                    chart: index,
                    revision,
                  }),
                )
              }
              onChange={(changed) =>
                edit({ charts: changed ? charts.with(index, changed) : charts.toSpliced(index, 1) })
              }
              onMove={(from, to) =>
                charts[from] && edit({ charts: charts.toSpliced(from, 1).toSpliced(to, 0, charts[from]) })
              }
            />
          ))}
      </div>
      {asking === "rename" && (
        <Dialog
          title="Rename the board"
          action="Rename"
          onClose={() => ask(undefined)}
          onSubmit={(field) => edit({ name: field("name").trim() })}
        >
          <NameField label="Board name" name="name" value={name} required />
        </Dialog>
      )}
      {asking === "delete" && (
        <Dialog title="Delete this board?" action="Delete" onClose={() => ask(undefined)} onSubmit={remove}>
          <p>“{name}” will be gone for everyone. No events are deleted.</p>
        </Dialog>
      )}
    </>
  );
}
