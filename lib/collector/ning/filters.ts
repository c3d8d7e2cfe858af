import { compilePattern } from "../../base/pattern.js";
import type { Visitor } from "./visitor.js";

export const FILTER_LISTS = ["name", "host", "path", "user-agent", "ip"] as const;
export type FilterList = (typeof FILTER_LISTS)[number];

/** Lists of patterns, any of which drops an event. */
export class Filters {
  private readonly lists = Object.fromEntries(FILTER_LISTS.map((list) => [list, new Map<string, RegExp>()]));

  /** With `namesIncluded`, the list of names says which to keep. */
  constructor(
    patternsOf: (list: FilterList) => readonly string[],
    private readonly namesIncluded: boolean,
  ) {
    for (const list of FILTER_LISTS) for (const pattern of patternsOf(list)) this.add(list, pattern);
  }

  add(list: FilterList, pattern: string): void {
    this.lists[list].set(pattern, compilePattern(pattern));
  }

  remove(list: FilterList, pattern: string): boolean {
    return this.lists[list].delete(pattern);
  }

  get patterns(): Record<string, string[]> {
    return Object.fromEntries(FILTER_LISTS.map((list) => [list, [...this.lists[list].keys()]]));
  }

  /** Gives, for the events of one request, the list that drops an event of some name, if any does. */
  forVisitor({ host, path, userAgent, ip }: Visitor): (name: string) => FilterList | undefined {
    const values = { name: undefined, host, path, "user-agent": userAgent, ip };
    const dropsAll = FILTER_LISTS.find((list) => this.matches(list, values[list]));
    const dropsName = (name: string): boolean =>
      this.lists.name.size > 0 && this.matches("name", name) !== this.namesIncluded;
    return (name) => dropsAll ?? (dropsName(name) ? "name" : undefined);
  }

  private matches(list: FilterList, value: string | undefined): boolean {
    if (value === undefined) return false;
    for (const pattern of this.lists[list].values()) if (pattern.test(value)) return true;
    return false;
  }
}
