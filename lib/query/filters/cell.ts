import { isObject, type Json } from "../../json/value.js";
import type { Path } from "../language/syntax.js";

/** An array that lies on a path before its end. Filters look into every element, while values take one by position. */
export class Fork {
  constructor(
    readonly array: Json[],
    /** How many segments of the path lead to the array. */
    readonly depth: number,
  ) {}
}

/** All that a query can learn about one path of one event. `undefined` is a missing member. */
export type Cell = Json | undefined | Fork;

export function cellAt(data: Json | undefined, path: Path, from = 0): Cell {
  let value = data;
  for (let depth = from; depth < path.length; depth++) {
    if (Array.isArray(value)) return new Fork(value, depth);
    value = isObject(value) && Object.hasOwn(value, path[depth]) ? value[path[depth]] : undefined;
  }
  return value;
}

/** The one value at the path, for reducers and groups. */
export function valueIn(cell: Cell, path: Path): Json | undefined {
  if (!(cell instanceof Fork)) return cell;
  const position = path[cell.depth];
  return typeof position === "number" ? valueIn(cellAt(cell.array[position], path, cell.depth + 1), path) : undefined;
}

export type Test = (value: Json | undefined) => boolean;

/** Whether any of the values that MongoDB would try at this path passes the test. */
export function anyIn(cell: Cell, path: Path, test: Test): boolean {
  if (!(cell instanceof Fork)) return test(cell) || (Array.isArray(cell) && cell.some(test));
  const { array, depth } = cell;
  if (array.some((element) => isObject(element) && anyIn(cellAt(element, path, depth), path, test))) return true;
  if (!/^(0|[1-9]\d*)$/.test(String(path[depth]))) return false;
  const element = array[Number(path[depth])];
  if (element === undefined) return false;
  if (depth + 1 === path.length) return test(element);
  return typeof element === "object" && element !== null && anyIn(cellAt(element, path, depth + 1), path, test);
}
