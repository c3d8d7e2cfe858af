import { Log } from "../base/log.js";
import { nearest } from "../base/nearest.js";
import { type Config, keys } from "../server/config/keys.js";
import { OLD_DRIVER_KEYS, resolveConfig } from "../server/config/load.js";

/** The keys of docs/reference/configuration.md. Sizes and times may be text, such as "32MiB". */
export type ServerOptions = { [Key in keyof Config]?: Config[Key] | (number extends Config[Key] ? string : never) } & {
  [cubeKey: string]: unknown;
};

const TYPO_EDITS = 2;

/** A program's options count alone, without the environment, and start no database unless they say so. */
export function readOptions(options: ServerOptions, defaults: ServerOptions = {}): { config: Config; log: Log } {
  const notes: string[] = [];
  // Cube let a program keep settings of its own in the same object, so even a near miss may be meant.
  const isOurs = ([name]: [string, unknown]): boolean => {
    const { name: similar, edits } = nearest(name, Object.keys(keys));
    if (OLD_DRIVER_KEYS.includes(name) || Object.hasOwn(keys, name)) return true;
    const isTypo = edits <= Math.min(TYPO_EDITS, name.length / 4);
    notes.push(`${name} is not one of Cuboid's keys, and is ignored${isTypo ? `; did you mean ${similar}?` : ""}`);
    return false;
  };
  const layers = [
    { origin: "the defaults", values: { "mongo-embedded": false, ...defaults } },
    { origin: "the options", values: Object.fromEntries(Object.entries(options).filter(isOurs)) },
  ];
  const config = resolveConfig(layers, (note) => notes.push(note));
  const log = new Log(config["log-level"]);
  for (const note of notes) log.warn(note);
  return { config, log };
}
