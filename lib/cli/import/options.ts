import type { RemoteOptions } from "../remote.js";
import type { Decimal } from "./table/numbers.js";

export const FORMATS = ["json", "csv", "access", "logfmt", "syslog", "log"] as const;

/** The flags that say how an input becomes events. */
export interface ReadOptions {
  type?: string;
  time?: string[];
  timeFormat?: string;
  tz?: string;
  id?: string;
  format?: (typeof FORMATS)[number];
  records?: string;
  columns?: string[];
  sheet?: string;
  year?: number;
  encoding?: string;
  separator?: string;
  decimal?: Decimal;
  text?: string[];
}

export interface ImportOptions extends ReadOptions, RemoteOptions {
  dryRun?: boolean;
  follow?: boolean;
  skipInvalid?: boolean;
  key?: string;
}
