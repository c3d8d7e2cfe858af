import { toTypeName } from "../../../event/type-name.js";
import type { RunLabel } from "../../../spool/batch.js";

/** Which events are published, and where. An entry chooses the events that have it as their own name or as their type. */
export class Selection {
  private readonly lists: [prefix: string, entries: ReadonlySet<string>][];
  readonly types: string[];

  constructor(topics: readonly string[], queues: readonly string[]) {
    this.lists = [
      ["/topic/", new Set(topics)],
      ["/queue/", new Set(queues)],
    ];
    this.types = [...new Set([...topics, ...queues].map(toTypeName))];
  }

  destinationsOf({ type, name = type }: RunLabel): string[] {
    return this.lists
      .filter(([, entries]) => entries.has(name) || entries.has(type))
      .map(([prefix]) => prefix + destinationName(name));
  }
}

/** ActiveMQ reads a comma as a list of destinations, * and > as wildcards, ? as options and :// as another kind. */
function destinationName(name: string): string {
  return name.toWellFormed().replace(/[\p{Cc},*>?#/]|^\s|\s$/gu, "_");
}
