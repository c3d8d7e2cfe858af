import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf, SetupError } from "../../base/errors.js";
import { nearest } from "../../base/nearest.js";
import { excerpt, parseJson } from "../../json/json.js";
import { JsonError } from "../../json/scanner.js";
import { decodeText } from "../../json/text.js";
import { isObject } from "../../json/value.js";
import { type Config, keys } from "./keys.js";
import type { Key } from "./kinds.js";

/** Settings from one place. */
export interface Layer {
  origin: string;
  values: Readonly<Record<string, unknown>>;
  /** How that place spells a key. */
  spell?(key: string): string;
}

const table = new Map<string, Key<unknown>>(Object.entries(keys));
export const OLD_DRIVER_KEYS = ["mongo-database-options", "mongo-server-options"];
// These tell the client commands where the server is.
const CLIENT_VARIABLES = ["CUBOID_URL", "CUBOID_COLLECTOR_URL", "CUBOID_EVALUATOR_URL", "CUBOID_TOKEN"];
// Kubernetes hands every pod such variables for each service, and so for one named cuboid or cuboid-evaluator.
const SERVICE_LINK = /^\w+_(?:SERVICE_(?:HOST|PORT)\w*=|PORT_\d+_(?:TCP|UDP)\w*=|PORT=(?:tcp|udp):\/\/)/;

/** The defaults, overlaid with each layer in turn. `note` hears of what is ignored or doubtful. */
export function resolveConfig(layers: readonly Layer[], note: (message: string) => void): Config {
  const config = new Map([...table].map(([name, key]) => [name, key.default]));
  for (const { origin, values, spell = (name: string): string => name } of layers) {
    for (const [name, value] of Object.entries(values)) {
      if (value === undefined) continue;
      if (OLD_DRIVER_KEYS.includes(name)) {
        note(`${name} was for Cube's MongoDB driver, and is ignored`);
        continue;
      }
      const key = table.get(name);
      if (!key) {
        const suggestion = spell(nearest(name, table.keys()).name);
        throw new SetupError(`unknown key ${spell(name)} in ${origin}; did you mean ${suggestion}?`);
      }
      const read = key.kind.read(value);
      if (read === undefined) {
        const found = key.secret ? "" : `, not ${excerpt(value)}`;
        throw new SetupError(`${spell(name)} in ${origin} must be ${key.kind.wanted}${found}`);
      }
      const doubt = key.kind.doubt?.(value);
      if (doubt) note(`${spell(name)} in ${origin} ${doubt}`);
      config.set(name, read);
    }
  }
  return Object.fromEntries(config) as Config;
}

export function packageLayer(): Layer {
  return fileLayer(fileURLToPath(new URL("../../../config.json", import.meta.url)));
}

/** A JSON file, or a module such as Cube's collector-config.js. */
export function fileLayer(path: string): Layer {
  let values: unknown;
  try {
    if (/\.[cm]?js$/.test(path)) {
      const exported = createRequire(import.meta.url)(resolve(path));
      values = exported.default ?? exported;
    } else values = parseJson(decodeText(readFileSync(path)));
  } catch (error) {
    // A parser quotes the text around a fault, which may be a password.
    const cause =
      error instanceof JsonError ? `invalid JSON at line ${error.line}, column ${error.column}` : messageOf(error);
    throw new SetupError(`can't read the config file ${path}: ${cause.split("\n")[0]}`);
  }
  if (!isObject(values)) throw new SetupError(`the config file ${path} must hold one object of keys and values`);
  return { origin: path, values };
}

export function environmentLayer(environment: NodeJS.ProcessEnv): Layer {
  const values = Object.entries(environment)
    .filter(([name]) => name.startsWith("CUBOID_") && !CLIENT_VARIABLES.includes(name))
    .filter(([name, value]) => !SERVICE_LINK.test(`${name}=${value}`))
    .map(([name, value]) => [name.slice("CUBOID_".length).toLowerCase().replaceAll("_", "-"), value]);
  const spell = (key: string): string => `CUBOID_${key.toUpperCase().replaceAll("-", "_")}`;
  return { origin: "the environment", values: Object.fromEntries(values), spell };
}
