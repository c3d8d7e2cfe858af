import type { Log } from "../base/log.js";
import type { Store } from "../mongo/store.js";
import type { Config } from "./config/keys.js";

/** What the collector and the evaluator are handed. */
export interface Context {
  readonly config: Config;
  readonly log: Log;
  readonly store: Store;
  /** The HTTP ports of the servers that listen in this process, by their names. */
  readonly ports: ReadonlyMap<string, number>;
}
