import type { ChartSpec } from "../charts/spec.js";
import { newId } from "./ids.js";
import { request } from "./request.js";

export interface BoardChart extends ChartSpec {
  title: string;
  /** In twelfths of the board. */
  width: number;
}

export interface BoardContent {
  version: 1;
  name: string;
  range: string;
  tz?: string;
  /** Fields to one of whose values a viewer may limit the charts. */
  variables?: string[];
  charts: BoardChart[];
}

export interface Board extends BoardContent {
  id: string;
  revision: number;
}

export interface BoardSummary {
  id: string;
  name: string;
  updated: string;
  charts: number;
}

const routeOf = (id: string): string => `boards/${encodeURIComponent(id)}`;

export const listBoards = (signal: AbortSignal): Promise<BoardSummary[]> => request("boards", { signal });

export const loadBoard = (id: string, signal?: AbortSignal): Promise<Board> => request(routeOf(id), { signal });

/** Fails with the code `conflict` unless `revision` is still the stored one. */
export const saveBoard = (board: Board): Promise<Board> => request(routeOf(board.id), { method: "PUT", body: board });

export const deleteBoard = ({ id, revision }: Board): Promise<unknown> =>
  request(routeOf(id), { method: "DELETE", query: { revision } });

export const createBoard = (content: BoardContent): Promise<Board> =>
  saveBoard({ ...content, id: newId(String(content.name)), revision: 0 });
