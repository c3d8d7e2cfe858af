import { setTimeout as sleep } from "node:timers/promises";
import {
  type Db,
  type MongoClient,
  type MongoClientOptions,
  MongoCompatibilityError,
  MongoInvalidArgumentError,
  MongoMissingCredentialsError,
  MongoMissingDependencyError,
} from "mongodb";
import { within } from "../base/async.js";
import { codeOf, messageOf, SetupError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { type Address, createClient } from "./address.js";
import { ACCESS_FAULTS, isForbidden, isRefusal } from "./faults.js";
import { setAuthSource } from "./internals/auth-source.js";
import { connectionType } from "./internals/connection.js";
import { Journal } from "./journal.js";
import { isSupported, OLDEST_MONGODB } from "./versions.js";

// Durability and fresh reads depend on these, so no user's option overrides them.
const REQUIRED: MongoClientOptions = {
  writeConcern: { w: "majority", journal: true },
  readPreference: "primary",
  readConcern: { level: "local" },
  // With the driver's default, {}, an array under a key such as `constructor` comes back as raw bytes.
  fieldsAsRaw: Object.create(null),
};
const DEFAULTS = { appName: "cuboid", serverSelectionTimeoutMS: 5000, connectTimeoutMS: 10_000 };
const WRONG_CREDENTIALS: unknown[] = [ACCESS_FAULTS.AuthenticationFailed, ACCESS_FAULTS.AtlasError];
const LOGIN_FAILURES: unknown[] = Object.values(ACCESS_FAULTS);
const UNUSABLE_OPTIONS = [MongoCompatibilityError, MongoInvalidArgumentError, MongoMissingDependencyError];
const ACTIVITY_CHECK_MS = 4000;
const OTHER_MEMBERS_MS = 500;

/** A client that keeps trying until it has connected once. From then on the driver reconnects by itself. */
export class Connection {
  readonly db: Db;
  readonly journal: Journal;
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
    const ours = { ...REQUIRED, connectionType: connectionType((id) => this.isActive(id)) };
    this.client = createClient(url, { ...Object.fromEntries(defaults), ...options, ...ours });
    if (/[/\\. "$\0]/.test(database) || database.length > 63) {
      throw new SetupError("a database's name has at most 63 characters, and no space or any of / \\ . \" $");
    }
    this.db = this.client.db(database);
    this.journal = new Journal(this.client, this.db);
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
    await within(
      1000,
      this.client.close().catch(() => undefined),
    );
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
      setAuthSource(this.client, credentials, credentials.source === "admin" ? this.db.databaseName : "admin");
      return this.client.connect();
    });
  }

  /** Tells a long command from a dead connection, by asking the server on another one. */
  private async isActive(connectionId: bigint | null): Promise<boolean | undefined> {
    const ask = async (): Promise<boolean | undefined> => {
      const admin = this.client.db("admin");
      const found = await admin.aggregate([{ $currentOp: { localOps: true } }, { $match: { connectionId } }]).toArray();
      // Another mongos than the one that has the command may have answered.
      return found.length > 0 || ((await admin.command({ hello: 1 })).msg === "isdbgrid" ? undefined : false);
    };
    if (this.client.options.maxPoolSize === 1) return undefined;
    const answer = ask().catch((error) => (isForbidden(error) || isRefusal(error) ? undefined : false));
    return within(ACTIVITY_CHECK_MS, answer, () => false);
  }

  /** Makes a SetupError of a fault that a retry would meet again. */
  private explained(error: unknown): unknown {
    const cause = messageOf(error);
    // The driver won't speak to the oldest servers, such as those that Cube was written for, and gives that no code.
    if (cause.includes("reports maximum wire version")) return this.tooOld("a MongoDB from before 4.4");
    if (UNUSABLE_OPTIONS.some((kind) => error instanceof kind) || codeOf(error) === "ENOENT")
      return new SetupError(`MongoDB's URL or options can't be used: ${cause}`);
    if (!LOGIN_FAILURES.includes(codeOf(error)) && !(error instanceof MongoMissingCredentialsError)) return error;
    return new SetupError(
      `${this.label} refused the login (${cause}); check mongo-username and mongo-password, or mongo-url`,
    );
  }

  private tooOld(found: string): SetupError {
    return new SetupError(`${this.label} is ${found}; Cuboid needs ${OLDEST_MONGODB} or later`);
  }
}
