import { createRequire } from "node:module";
import zlib from "node:zlib";
import { MongoClient, type MongoClientOptions } from "mongodb";
import { messageOf, SetupError } from "../base/errors.js";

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

const URL_ADVICE = "check its form, and percent-encode @ : / ? # and % in the password";
export const DEFAULT_URL = "mongodb://127.0.0.1:27017";
const OLD_DRIVER_OPTION =
  /^(db|server|replSet|replSetServers|mongos|safe|auto_?reconnect|native_parser|poolSize|slaveOk|socketOptions)$/i;
// A weaker write, or a read of anything but the primary's latest, would lose events or give stale numbers.
const CONSISTENCY_OPTION =
  /^(w|j|journal|fsync|wtimeout(MS)?|writeConcern|readPreference(Tags)?|maxStalenessSeconds|readConcern(Level)?|hedge)$/i;
// These change the values that the driver hands back or stores.
const BSON_OPTION =
  /^(raw|fieldsAsRaw|promote(Longs|Values|Buffers)|useBigInt64|bsonRegExp|checkKeys|forceServerObjectId|pkFactory)$/i;
/** The package that the driver needs for a compressor, unless Node has it. */
const COMPRESSOR_PACKAGES = new Map([
  ["snappy", "snappy"],
  ["zstd", "zstdCompress" in zlib ? undefined : "@mongodb-js/zstd"],
]);

/** `note` hears of the options that are left out. */
export function addressOf(settings: DatabaseSettings, note: (message: string) => void): Address {
  const isCurrent = (option: string): boolean => {
    if (OLD_DRIVER_OPTION.test(option)) note(`the option ${option} was for Cube's MongoDB driver, and is ignored`);
    else if (CONSISTENCY_OPTION.test(option))
      note(`the option ${option} is ignored: Cuboid reads from the primary, and writes to a journalled majority`);
    else if (BSON_OPTION.test(option)) note(`the option ${option} is ignored: it would change the events' values`);
    else return true;
    return false;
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

/** A client that has not connected yet. Throws a SetupError that names an option with which it could never work. */
export function createClient(url: string, options: MongoClientOptions): MongoClient {
  let client: MongoClient;
  try {
    client = new MongoClient(url, options);
  } catch (error) {
    throw new SetupError(`MongoDB's URL or options are not valid: ${causeOf(error, url, options)}`);
  }
  const { serverApi, compressors } = client.options;
  if (serverApi?.strict)
    throw new SetupError("the option serverApi can't be strict: Cuboid uses commands outside MongoDB's Stable API");
  for (const compressor of compressors) {
    const needed = COMPRESSOR_PACKAGES.get(compressor);
    if (needed && !driverFinds(needed))
      throw new SetupError(`the option compressors=${compressor} needs the package ${needed}; install it, or use zlib`);
  }
  return client;
}

/** The driver may quote any part of a URL that it can't parse, and so the password. */
function causeOf(error: unknown, url: string, options: MongoClientOptions): string {
  const failure = (someUrl: string, someOptions: object): string | undefined => {
    try {
      return void new MongoClient(someUrl, someOptions);
    } catch (other) {
      return messageOf(other);
    }
  };
  const [base, ...rest] = url.split("?");
  const query = rest.join("?");
  // An @ that comes only after the ? means a ? in the password.
  if (failure(base, {}) || (query.includes("@") && !base.includes("@")))
    return url.includes("@") ? URL_ADVICE : messageOf(error);
  const pairs = query.split("&");
  const without = (name: string): string | undefined =>
    failure(
      `${base}?${pairs.filter((pair) => pair.split("=")[0] !== name).join("&")}`,
      Object.fromEntries(Object.entries(options).filter(([other]) => other !== name)),
    );
  const names = [...pairs.map((pair) => pair.split("=")[0]), ...Object.keys(options)];
  const culprit = names.find((name) => name && without(name) !== messageOf(error));
  return culprit ? `${culprit}: ${messageOf(error)}` : messageOf(error);
}

function driverFinds(name: string): boolean {
  try {
    return Boolean(createRequire(createRequire(import.meta.url).resolve("mongodb")).resolve(name));
  } catch {
    return false;
  }
}
