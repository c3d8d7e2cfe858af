import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Board, createBoard, listBoards, loadBoard, saveBoard } from "../api/boards.js";
import { useLoad } from "../api/use-load.js";
import type { ChartSpec } from "../charts/spec.js";
import { Select } from "../parts/choices.js";
import { Dialog } from "../parts/dialog.js";
import { NameField } from "../parts/form.js";
import { Problem } from "../parts/states.js";
import { go, href, place } from "../place.js";
import { chosenZone } from "../time/zone.js";

const NEW_BOARD = "";
const IN_PLACE = "(in place)";

/** Adds a chart to a board, or replaces the one that the URL says is being edited. */
export function SaveDialog({ spec, range, onClose }: { spec: ChartSpec; range: string; onClose(): void }): VNode {
  const { board: origin, chart: position, revision, title } = place.value.given;
  const { data: boards = [], error } = useLoad(listBoards, []);
  const [target, setTarget] = useState(origin && position ? IN_PLACE : (origin ?? NEW_BOARD));
  const options = boards.map(({ id, name }): [string, string] => [id, name]);
  if (origin && position) options.unshift([IN_PLACE, "In place of the chart being edited"]);

  const save = async (field: (name: string) => string): Promise<Board> => {
    const chart = { ...spec, title: field("title").trim(), width: spec.view === "number" ? 3 : 6 };
    if (target === NEW_BOARD)
      return createBoard({ version: 1, name: field("name").trim(), range, tz: chosenZone(), charts: [chart] });
    const board = await loadBoard(target === IN_PLACE ? (origin ?? "") : target);
    if (target !== IN_PLACE) return saveBoard({ ...board, charts: [...board.charts, chart] });
    if (board.revision !== Number(revision))
      throw new Error(
        "Someone has changed the board since you began. Choose it by name to add this chart beside theirs.",
      );
    const charts = board.charts.map((old, index) =>
      index === Number(position) ? { ...chart, width: old.width } : old,
    );
    return saveBoard({ ...board, charts });
  };

  return (
    <Dialog
      title="Save to a board"
      action="Save"
      onClose={onClose}
      onSubmit={async (field) => go(href(`/boards/${(await save(field)).id}`))}
    >
      <NameField label="Chart title" name="title" value={title} />
      <div class="field">
        <span aria-hidden="true">Board</span>
        <Select name="Board" value={target} options={[...options, [NEW_BOARD, "A new board"]]} onChange={setTarget} />
      </div>
      {target === NEW_BOARD && <NameField label="Board name" name="name" required />}
      <Problem message={error?.message} />
    </Dialog>
  );
}
