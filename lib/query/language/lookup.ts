import { isObject, type Json } from "../../json/value.js";
import { EACH, type Path } from "./syntax.js";

/** What a path leads to in one event's data, for a cell of a table. Through an array it leads to an array. */
export function lookUp(data: Json | undefined, path: Path): Json | undefined {
  let value = data;
  for (const [at, segment] of path.entries()) {
    if (Array.isArray(value) && (segment === EACH || typeof segment === "string")) {
      const rest = path.slice(segment === EACH ? at + 1 : at);
      const found = value.map((element) => lookUp(element, rest)).filter((inner) => inner !== undefined);
      return found.length ? found : undefined;
    }
    if (segment === EACH) continue;
    const holds = (Array.isArray(value) || isObject(value)) && Object.hasOwn(value, segment);
    value = holds ? (value as Record<string, Json>)[segment] : undefined;
  }
  return value;
}
