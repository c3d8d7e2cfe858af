import { useMemo, useState } from "preact/hooks";
import { type Board, type BoardContent, saveBoard } from "../api/boards.js";
import { ApiError } from "../api/request.js";

export interface Editing {
  board: Board;
  saving: boolean;
  /** Shows a change at once, and saves it after those before it. */
  edit(changes: Partial<BoardContent>): void;
}

export function explained(error: Error): string {
  const conflict = error instanceof ApiError && error.code === "conflict";
  return `Your change was not saved. ${conflict ? "Someone else changed this board first; it has been loaded again." : error.message}`;
}

/** A failed save takes back the edits that wait behind it too, as they were made on top of it. */
export function useBoardEdits(loaded: Board, onFailure: (error: Error) => void): Editing {
  const [, redraw] = useState({});
  const state = useMemo(() => ({ shown: loaded, stored: loaded, saving: false }), [loaded]);

  const saveAll = async (): Promise<void> => {
    state.saving = true;
    try {
      for (let sent: Board | undefined; sent !== state.shown; ) {
        sent = state.shown;
        state.stored = await saveBoard({ ...sent, revision: state.stored.revision });
      }
    } catch (error) {
      onFailure(error as Error);
    }
    Object.assign(state, { shown: state.stored, saving: false });
    redraw({});
  };
  const edit = (changes: Partial<BoardContent>): void => {
    state.shown = { ...state.shown, ...changes };
    if (!state.saving) void saveAll();
    redraw({});
  };
  return { board: state.shown, saving: state.saving, edit };
}
