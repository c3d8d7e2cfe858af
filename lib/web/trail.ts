// What goes along when one moves between pages: the range, and the query in the form that each page takes.
import { searchFilters } from "./events/search.js";
import { selectionParameters } from "./explore/address.js";
import { attempt, eventsText, parseEvents } from "./expression/language.js";
import { countOf, reductionsIn } from "./expression/rewrite.js";
import type { Changes, Place } from "./place.js";

type Given = Place["given"];

const visited: Record<string, Given> = {};
let latest = "";
let range: string | undefined;

export function remember({ path, given }: Place): void {
  if (path !== "/explore" && path !== "/events") {
    range = given.range ?? range;
    return;
  }
  // The zone goes along by itself, and may have changed since.
  const { tz: _, ...rest } = given;
  [visited[path], latest, range] = [rest, path, given.range];
}

/** The events that a page's query is about, as the other page's query. */
function translated(path: string, { q = "", find = "" }: Given = {}): string | undefined {
  if (path === "/explore") {
    const [first] = reductionsIn(q);
    return first && eventsText({ ...first, members: "all" });
  }
  const { tree } = attempt(parseEvents, q);
  return tree && countOf({ ...tree, filters: [...tree.filters, ...searchFilters(find)] });
}

export function carriedTo(path: string): Changes {
  if (path !== "/explore" && path !== "/events") return {};
  const q = translated(latest, visited[latest]);
  const { q: other, find } = visited[latest] ?? {};
  // Coming back from a look at the same events finds the page as it was left.
  const isAsLeft = path === latest || (!find && translated(path, visited[path]) === other);
  return { ...(isAsLeft ? visited[path] : { q }), ...selectionParameters(), range };
}
