import { resolve } from "node:path";
import type { Db } from "mongodb";
import type { Log } from "../base/log.js";
import { type Address, addressOf, type DatabaseSettings, DEFAULT_URL } from "./address.js";
import { Connection } from "./connection.js";
import { choosesEmbedded } from "./embedded/choice.js";
import { databaseFolder } from "./embedded/files.js";
import { Lease } from "./embedded/lease.js";
import type { Journal } from "./journal.js";

/** The database, whether or not it answers at the moment. */
export interface Store {
  /** Writes wait for a journalled majority, and reads go to the primary. */
  readonly db: Db;
  readonly journal: Journal;
  /** For a worker thread that needs a connection of its own. */
  readonly address: Address;
  /** Throws the reason if no supported server has answered since the start. */
  assertConnected(): void;
  close(): Promise<void>;
}

export async function openStore(settings: DatabaseSettings, log: Log): Promise<Store> {
  const address = addressOf(settings, (note) => log.warn(note));
  const dataDir = resolve(settings["data-dir"]);
  let embedded = settings["mongo-embedded"];
  if (embedded === "auto") {
    const untouched = address.url === DEFAULT_URL && !settings["mongo-url"] && !settings["mongo-username"];
    embedded = untouched && (await choosesEmbedded(dataDir, DEFAULT_URL));
  }

  const lease = embedded ? await Lease.take(dataDir, log) : undefined;
  const target = lease
    ? { url: `mongodb://127.0.0.1:${lease.port}`, options: {}, database: address.database }
    : address;
  const connection = await connect(target, log).catch(async (error) => {
    await lease?.release();
    throw error;
  });

  const { label, version } = connection;
  const state = version ? `MongoDB ${version}` : "not answering yet";
  log.info(`database: ${label} (${state}${lease ? `, embedded, with its files in ${databaseFolder(dataDir)}` : ""})`, {
    database: label,
  });
  return {
    db: connection.db,
    journal: connection.journal,
    address: target,
    assertConnected: () => connection.assertConnected(),
    async close() {
      await connection.close();
      await lease?.release();
    },
  };
}

async function connect(address: Address, log: Log): Promise<Connection> {
  const connection = new Connection(address);
  try {
    await connection.open(log);
    return connection;
  } catch (error) {
    await connection.close();
    throw error;
  }
}
