import { type Db, type Document, type MongoClient, ObjectId } from "mongodb";

const MARKS = "cuboid_journal";
const MARK = { _id: "mark" };
const newMark = (): Document => ({ $set: { k: new ObjectId() } });

/** Once it has succeeded on a lone mongod, all that came before it on its connection is durable. */
export function journalCommand(): Document {
  return { update: MARKS, updates: [{ q: MARK, u: newMark(), upsert: true }], writeConcern: { w: 1, j: true } };
}

/**
 * Makes several writes durable for the price of one. A lone mongod journals its writes in order, so waiting for the
 * last covers the others, as long as it was the same process all along. In a replica set or a cluster each write
 * waits for itself.
 */
export class JournalMark {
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
    await this.db.collection<{ _id: string }>(MARKS).updateOne(MARK, newMark(), { upsert: true });
    return (await this.loneProcess()) === before ? result : work(this.db);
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
