import type { RemoteOptions } from "../remote.js";
import type { Decimal } from "./table/numbers.js";

/** The flags that say how an input becomes events. */
export interface ReadOptions {
  type?: string;
  time?: string[];
  timeFormat?: string;
  tz?: string;
  id?: string;
  format?: "json" | "csv";
  encoding?: string;
  separator?: string;
  decimal?: Decimal;
  text?: string[];
}

export interface ImportOptions extends ReadOptions, RemoteOptions {
  dryRun?: boolean;
  skipInvalid?: boolean;
  key?: string;
}
