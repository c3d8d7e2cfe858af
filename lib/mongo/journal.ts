import { type Db, type MongoClient, ObjectId } from "mongodb";

/**
 * Makes several writes durable for the price of one. A lone mongod journals its writes in order, so waiting for the
 * last covers the others, as long as it was the same process all along. In a replica set or a cluster each write
 * waits for itself.
 */
export class Journal {
  private readonly unjournalled: Db;
  private process?: Promise<string | undefined>;

  constructor(
    client: MongoClient,
    private readonly db: Db,
  ) {
    this.unjournalled = client.db(db.databaseName, { writeConcern: { w: 1, journal: false } });
    // A server that has restarted can only be reached through a new connection.
    client.on("connectionReady", () => {
      this.process = undefined;
    });
  }

  /** Resolves once all that `work` wrote through the Db that it is handed is durable. It may be run twice. */
  async durably<T>(work: (db: Db) => Promise<T>): Promise<T> {
    const before = await this.loneProcess();
    if (before === undefined) return work(this.db);
    const result = await work(this.unjournalled);
    await this.mark();
    return (await this.loneProcess()) === before ? result : work(this.db);
  }

  mark(): Promise<void> {
    return markJournal(this.db);
  }

  /** The id of the server's process, if it stands alone. */
  private loneProcess(): Promise<string | undefined> {
    this.process ??= this.db.command({ hello: 1 }).then(
      ({ setName, isreplicaset, msg, topologyVersion }) =>
        setName || isreplicaset || msg === "isdbgrid" ? undefined : topologyVersion?.processId.toString(),
      (error) => {
        this.process = undefined;
        throw error;
      },
    );
    return this.process;
  }
}

/** One small durable write. It also shows whether the database takes writes at all. */
export async function markJournal(db: Db): Promise<void> {
  const marks = db.collection<{ _id: string }>("cuboid_journal");
  await marks.updateOne({ _id: "mark" }, { $set: { k: new ObjectId() } }, { upsert: true });
}
