import type { Collection, Db } from "mongodb";
import { codeOf } from "../base/errors.js";
import { DOCUMENT_FAULTS } from "./faults.js";

export interface Chart {
  title: string;
  expression: string;
  view: "line" | "bars" | "number" | "table";
  /** In twelfths of the board. */
  width: number;
  /** Without it, the step follows the range. */
  step?: string;
  top?: number;
}

/** What a board's author decides. */
export interface BoardContent {
  /** The version of this format. */
  version: 1;
  name: string;
  /** A length up to now, such as `6h`, or two times with a slash between them. */
  range: string;
  charts: Chart[];
}

/** A document of `cuboid_boards`. */
export interface StoredBoard extends BoardContent {
  _id: string;
  /** Counts the saves, from 1. */
  revision: number;
  updated: Date;
  /** Those that its charts name, for tokens that are limited to some. */
  types: string[];
}

export const boards = (db: Db): Collection<StoredBoard> => db.collection("cuboid_boards", { ignoreUndefined: true });

/** Stores a board only if it follows the stored revision directly, and tells whether it did. */
export async function saveBoard(db: Db, board: StoredBoard): Promise<boolean> {
  const { _id, revision } = board;
  if (revision > 1) return (await boards(db).replaceOne({ _id, revision: revision - 1 }, board)).matchedCount === 1;
  try {
    await boards(db).insertOne(board);
    return true;
  } catch (error) {
    if (codeOf(error) === DOCUMENT_FAULTS.DuplicateKey) return false;
    throw error;
  }
}
