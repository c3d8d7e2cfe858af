import { setTimeout as sleep } from "node:timers/promises";
import { type Db, MongoClient, type MongoClientOptions, type MongoCredentials } from "mongodb";
import { codeOf, messageOf, SetupError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { type Address, URL_ADVICE } from "./address.js";
import { WakingConnection } from "./internals/connection.js";
import { JournalMark } from "./journal.js";
import { isSupported, OLDEST_MONGODB } from "./versions.js";

// These carry our promises, so no option overrides them.
const REQUIRED: MongoClientOptions & { connectionType: unknown } = {
  writeConcern: { w: "majority", journal: true },
  readPreference: "primary",
  // With the driver's default, {}, an array under a key such as `constructor` comes back as raw bytes.
  fieldsAsRaw: Object.create(null),
  connectionType: WakingConnection,
};
const DEFAULTS = { appName: "cuboid", serverSelectionTimeoutMS: 5000, connectTimeoutMS: 10_000 };
const WRONG_CREDENTIALS: unknown[] = [18, 8000];
const LOGIN_FAILURES: unknown[] = [13, ...WRONG_CREDENTIALS];
const OTHER_MEMBERS_MS = 500;

/** A client that keeps trying until it has connected once. From then on the driver reconnects by itself. */
export class Connection {
  readonly db: Db;
  readonly journal: JournalMark;
  /** The hosts and the database, without credentials. */
  readonly label: string;
  /** The server's version, once it has answered. */
  version?: string;
  private fault: unknown = new Error("it has not answered yet");
  private readonly client: MongoClient;
  private readonly mayBeInAdmin: boolean;
  private readonly closed = new AbortController();

  constructor({ url, options, database, mayBeInAdmin = false }: Address) {
    this.mayBeInAdmin = mayBeInAdmin;
    const defaults = Object.entries(DEFAULTS).filter(([name]) => !url.toLowerCase().includes(`${name.toLowerCase()}=`));
    try {
      this.client = new MongoClient(url, { ...Object.fromEntries(defaults), ...options, ...REQUIRED });
    } catch (error) {
      // The driver may quote any part of a URL that it can't parse, and so the password.
      const harmless = !url.includes("@") || /^options? [\w, ]+ not supported$/.test(messageOf(error));
      const cause = harmless ? messageOf(error) : URL_ADVICE;
      throw new SetupError(`MongoDB's URL or options are not valid: ${cause}`);
    }
    if (/[/\\. "$\0]/.test(database) || database.length > 63) {
      throw new SetupError("a database's name has at most 63 characters, and no space or any of / \\ . \" $");
    }
    this.db = this.client.db(database);
    this.journal = new JournalMark(this.client, this.db);
    this.label = `mongodb://${this.client.options.srvHost ?? this.client.options.hosts.join(",")}/${database}`;
  }

  /** Throws if the server refuses us or is too old. If it is merely away, returns and goes on trying. */
  async open(log: Log): Promise<void> {
    const unreachable = new Promise<void>((resolve) => {
      this.client.once("serverHeartbeatFailed", ({ failure }) => {
        this.fault = this.explained(failure);
        setTimeout(resolve, OTHER_MEMBERS_MS).unref();
      });
    });
    const first = this.attempt();
    await Promise.race([first, unreachable]);
    if (this.fault instanceof SetupError) throw this.fault;
    void first.then(() => this.persist(log));
  }

  /** Throws the reason if no supported server has answered yet. */
  assertConnected(): void {
    if (!this.version) throw this.fault;
  }

  async close(): Promise<void> {
    this.closed.abort();
    // Closing says goodbye to the server, which may be frozen.
    await Promise.race([this.client.close().catch(() => undefined), sleep(1000, undefined, { ref: false })]);
  }

  private async persist(log: Log): Promise<void> {
    while (!this.version && !this.closed.signal.aborted) {
      if (this.fault instanceof SetupError) log.warnSparingly("database", this.fault.message, this.fault.message);
      await this.attempt();
      if (!this.version) await sleep(100, undefined, { ref: false });
    }
  }

  private async attempt(): Promise<void> {
    try {
      await this.logIn();
      const { version } = await this.db.command({ buildInfo: 1 });
      if (!isSupported(version)) throw this.tooOld(`MongoDB ${version}`);
      await this.db.listCollections({ name: "" }, { nameOnly: true }).toArray();
      this.version = version;
    } catch (error) {
      this.fault = this.explained(error);
    }
  }

  private async logIn(): Promise<void> {
    await this.client.connect().catch((error) => {
      const { credentials } = this.client.options;
      if (!this.mayBeInAdmin || !credentials || !WRONG_CREDENTIALS.includes(codeOf(error))) throw error;
      // Changed in place, since the Db of this client may have been handed out already.
      const source = credentials.source === "admin" ? this.db.databaseName : "admin";
      const { merge } = credentials.constructor as typeof MongoCredentials;
      Object.assign(this.client.options, { credentials: merge(credentials, { source }) });
      return this.client.connect();
    });
  }

  /** Makes a SetupError of a fault that no waiting will mend. */
  private explained(error: unknown): unknown {
    const cause = messageOf(error);
    // The driver itself won't speak to the oldest servers, such as those that Cube was written for.
    if (cause.includes("reports maximum wire version")) return this.tooOld("a MongoDB from before 4.4");
    if (!LOGIN_FAILURES.includes(codeOf(error)) && (error as Error).name !== "MongoMissingCredentialsError")
      return error;
    return new SetupError(
      `${this.label} refused the login (${cause}); check mongo-username and mongo-password, or mongo-url`,
    );
  }

  private tooOld(found: string): SetupError {
    return new SetupError(`${this.label} is ${found}; Cuboid needs ${OLDEST_MONGODB} or later`);
  }
}
