// Every view is a URL fragment, such as #/explore?q=count(request), so the server needs no routes for them.
import { Shared } from "./shared-value.js";

export interface Place {
  path: string;
  given: Partial<Record<string, string>>;
}

export type Changes = Record<string, string | number | undefined>;

function read(): Place {
  const [, path, query] = /^#?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { path: path || "/", given: Object.fromEntries(new URLSearchParams(query)) };
}

export const place = new Shared(read());

export const followHistory = (): void => addEventListener("hashchange", () => place.set(read()));

/** The time zone goes along to every view. */
export function href(path: string, given: Changes = {}): string {
  const query = Object.entries({ tz: place.value.given.tz, ...given })
    .filter(([, value]) => value !== undefined && value !== "")
    .map(([name, value]) => `${encodeURIComponent(name)}=${escaped(String(value))}`);
  return `#${path}${query.length ? "?" : ""}${query.join("&")}`;
}

/** Leaves readable what means nothing in a fragment. */
const escaped = (text: string): string =>
  new URLSearchParams({ text })
    .toString()
    .slice("text=".length)
    .replace(/%(28|29|2C|2F|3A)/g, decodeURIComponent);

/** "replace" leaves no step for the back button. */
export function go(fragment: string, how: "assign" | "replace" = "assign"): void {
  location[how](fragment);
  place.set(read());
}

/** Goes to the present view with other parameters. */
export const change = (changes: Changes, how?: "replace"): void =>
  go(href(place.value.path, { ...place.value.given, ...changes }), how);
