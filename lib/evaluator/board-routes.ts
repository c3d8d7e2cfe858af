import type { Request, Response } from "express";
import { BodyReader, bodyText } from "../http/body.js";
import type { Caller } from "../http/caller.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { excerpt, parseJson } from "../json/json.js";
import { boards, type StoredBoard, saveBoard } from "../mongo/boards.js";
import type { Engine } from "../query/engine.js";
import { QueryError } from "../query/errors.js";
import { readBoard } from "./board-format.js";
import { signalOf } from "./formats.js";
import { parametersOf } from "./query-routes.js";

const BOARD = "/1.0/boards/:id";
const MAX_BOARD_BYTES = 2 ** 20;
const TIMEOUT_MS = 30_000;

const shown = ({ _id: id, types: _, ...board }: StoredBoard) => ({ id, ...board });
const notFound = (id: string) => new QueryError("not_found", "not found", `there is no board ${id}`);

function idOf({ params: { id } }: Request): string {
  if (typeof id === "string" && /^[\w-]{1,64}$/.test(id)) return id;
  throw new QueryError("invalid_parameter", "invalid id", `${excerpt(id)} is not 1 to 64 letters, digits, _ and -`);
}

function conflict(id: string, stored: StoredBoard | null): QueryError {
  const message = stored
    ? `the board ${id} is at revision ${stored.revision}; read it again, and send that revision`
    : `the board ${id} has been deleted`;
  return new QueryError("conflict", "board changed", message, { revision: stored?.revision ?? 0 });
}

export function boardRoutes(engine: Engine): Route[] {
  const collection = boards(engine.db);
  const bodies = new BodyReader(MAX_BOARD_BYTES);
  const answer = async (response: Response, work: () => Promise<unknown>): Promise<void> =>
    sendJson(response, await engine.run(signalOf(response), work, TIMEOUT_MS));

  /** A token for some types reaches only the boards that keep to them. */
  const find = async (_id: string, caller: Caller): Promise<StoredBoard | null> => {
    const board = await collection.findOne({ _id });
    for (const type of board?.types ?? []) caller.requireType(type);
    return board;
  };

  const list: Route["handle"] = (_request, response, caller) =>
    answer(response, async () => {
      const all = await collection.find({}, { projection: { "charts.expression": 0 } }).toArray();
      return all
        .filter(({ types }) => types.every((type) => caller.mayUse(type)))
        .map(({ _id: id, name, revision, updated, charts }) => ({ id, name, revision, updated, charts: charts.length }))
        .sort((a, b) => a.name.localeCompare(b.name, "en"));
    });

  const get: Route["handle"] = (request, response, caller) => {
    const id = idOf(request);
    return answer(response, async () => {
      const board = await find(id, caller);
      if (!board) throw notFound(id);
      return shown(board);
    });
  };

  const put: Route["handle"] = async (request, response, caller) => {
    const id = idOf(request);
    const body = await bodies.read(request, response).catch((error) => {
      throw error.code === "body_too_large"
        ? new QueryError("body_too_large", "board too large", "a board has at most 1 MiB of JSON")
        : error;
    });
    const { content, revision, types } = readBoard(parseJson(bodyText(request, body)));
    for (const type of types) caller.requireType(type);
    await answer(response, async () => {
      const stored = await find(id, caller);
      if ((stored?.revision ?? 0) !== revision) throw conflict(id, stored);
      const board = { _id: id, ...content, revision: revision + 1, updated: new Date(), types };
      if (!(await saveBoard(engine.db, board))) throw conflict(id, await find(id, caller));
      return shown(board);
    });
  };

  const remove: Route["handle"] = (request, response, caller) => {
    const id = idOf(request);
    const revision = parametersOf(request).text("revision") ?? "";
    if (!/^[1-9]\d{0,14}$/.test(revision))
      throw new QueryError(
        "invalid_parameter",
        "invalid revision",
        "give the revision of the board that you mean to delete",
      );
    return answer(response, async () => {
      if (!(await find(id, caller))) throw notFound(id);
      const { deletedCount } = await collection.deleteOne({ _id: id, revision: Number(revision) });
      if (deletedCount === 0) throw conflict(id, await find(id, caller));
      return { deleted: id };
    });
  };

  return [
    { method: "GET", path: "/1.0/boards", access: "read", handle: list },
    { method: "GET", path: BOARD, access: "read", handle: get },
    { method: "PUT", path: BOARD, access: "write", handle: put },
    { method: "DELETE", path: BOARD, access: "write", handle: remove },
  ];
}
