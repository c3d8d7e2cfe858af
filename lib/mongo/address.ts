import type { MongoClientOptions } from "mongodb";
import { SetupError } from "../base/errors.js";

export interface DatabaseSettings {
  "mongo-host": string;
  "mongo-port": number;
  "mongo-database": string;
  "mongo-username": string | null;
  "mongo-password": string | null;
  "mongo-url": string | null;
  "mongo-options": Record<string, unknown> | null;
  "mongo-embedded": boolean | "auto";
  "data-dir": string;
}

/** Where a database is, and how to log in. */
export interface Address {
  url: string;
  options: MongoClientOptions;
  database: string;
  /** The user may be defined in the database, as Cube's are, or else in admin, as most others are. */
  mayBeInAdmin?: boolean;
}

export const URL_ADVICE = "check its form, and percent-encode @ : / ? # and % in the password";
export const DEFAULT_URL = "mongodb://127.0.0.1:27017";
const OLD_DRIVER_OPTION =
  /^(db|server|replSet|replSetServers|mongos|safe|auto_?reconnect|native_parser|poolSize|slaveOk|socketOptions)$/i;

/** `note` hears of the options of Cube's driver, which are left out. */
export function addressOf(settings: DatabaseSettings, note: (message: string) => void): Address {
  const isCurrent = (option: string): boolean => {
    if (OLD_DRIVER_OPTION.test(option)) note(`the option ${option} was for Cube's MongoDB driver, and is ignored`);
    return !OLD_DRIVER_OPTION.test(option);
  };
  const options: MongoClientOptions = Object.fromEntries(
    Object.entries(settings["mongo-options"] ?? {}).filter(([option]) => isCurrent(option)),
  );
  const { "mongo-url": given, "mongo-host": host, "mongo-username": username, "mongo-database": database } = settings;
  if (given) {
    // The driver would take part of such a password for the host, and the log would show it.
    if (/^[^/]*\/\/([^@]*@[^?]*@|[^@]*\/[^@?]*@)/.test(given))
      throw new SetupError(`mongo-url is not valid: ${URL_ADVICE}`);
    const [base, ...rest] = given.split("?");
    const query = rest
      .join("?")
      .split("&")
      .filter((pair) => pair && isCurrent(pair.split("=")[0]));
    const named = /^[^/]*\/\/[^/]*\/([^/]+)$/.exec(base)?.[1];
    return { url: query.length ? `${base}?${query.join("&")}` : base, options, database: named ?? database };
  }
  const url = `mongodb://${host.includes(":") && host[0] !== "[" ? `[${host}]` : host}:${settings["mongo-port"]}`;
  if (!username) return { url, options, database };
  const auth = { username, password: settings["mongo-password"] ?? undefined };
  return { url, options: { auth, authSource: database, ...options }, database, mayBeInAdmin: !options.authSource };
}
