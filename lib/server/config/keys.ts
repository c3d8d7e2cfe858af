import { LOG_LEVELS } from "../../base/log.js";
import { accessKeys } from "./access-keys.js";
import { collectorKeys } from "./collector-keys.js";
import { databaseKeys } from "./database-keys.js";
import { evaluatorKeys } from "./evaluator-keys.js";
import { key, oneOf } from "./kinds.js";
import { ningKeys } from "./ning-keys.js";

/** Every setting. Files, the environment, flags and the help all read this table. */
export const keys = {
  ...databaseKeys,
  ...accessKeys,
  ...collectorKeys,
  ...ningKeys,
  ...evaluatorKeys,
  "log-level": key(oneOf(...LOG_LEVELS), "info", "the least serious line to log"),
};

export type Config = { readonly [Name in keyof typeof keys]: (typeof keys)[Name]["default"] };
