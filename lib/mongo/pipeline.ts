import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import type { Readable } from "node:stream";
import { BSON, type Db, type Document } from "mongodb";

// The driver sends one command at a time on a connection, and has no public way to lend one. These are its internals,
// which is why package.json pins its version exactly.
interface DriverConnection extends EventEmitter<{ close: [] }> {
  description: { type: string };
  socket: Socket;
  socketTimeoutMS: number;
  /** Gives whole replies. */
  messageStream: Readable;
  destroy(): void;
}

interface DriverPool {
  checkOut(options: { timeoutContext: object }): Promise<DriverConnection>;
  checkIn(connection: DriverConnection): void;
}

interface DriverClient {
  topology?: { s: { servers: Map<string, { description: { type: string }; pool: DriverPool }> } };
}

const SEND_AT_ONCE_BYTES = 2 ** 14;
const LONE = "Standalone";
// An OP_MSG is a header of four integers, its flags, and sections that each start with their kind.
const OP_MSG = 2013;
const OP_CODE_AT = 12;
const BODY_AT = 21;
const DOCUMENTS_SECTION = Buffer.from("\x01size" + "documents\0");

/**
 * Commands sent down one of the driver's connections, without waiting for the replies between them. A mongod runs a
 * connection's commands one after another, so they keep their order and cost a single round trip. A mongos or a proxy
 * is not trusted to, and in a replica set the driver must see the replies.
 */
export class Pipeline {
  private readonly waiting: ((succeeded: boolean) => void)[] = [];
  private answered = 0;
  private broken = false;

  private constructor(
    private readonly database: string,
    private readonly pool: DriverPool,
    private readonly connection: DriverConnection,
  ) {
    connection.on("close", this.abandon);
    connection.messageStream.on("data", this.receive).resume();
    connection.socket.setTimeout(connection.socketTimeoutMS);
  }

  /** Resolves to undefined unless the database is a lone mongod that answers. */
  static async open(db: Db): Promise<Pipeline | undefined> {
    const [server] = (db.client as DriverClient).topology?.s.servers.values() ?? [];
    if (server?.description.type !== LONE) return undefined;
    const connection = await server.pool.checkOut({ timeoutContext: {} }).catch(() => undefined);
    if (connection?.description.type === LONE) return new Pipeline(db.databaseName, server.pool, connection);
    if (connection) server.pool.checkIn(connection);
    return undefined;
  }

  /** Resolves to whether all of it surely succeeded. `documents` are an insert's, as BSON back to back. */
  send(command: Document, documents: readonly Buffer[] = []): Promise<boolean> {
    if (this.broken) return Promise.resolve(false);
    const { socket } = this.connection;
    if (!socket.writableCorked) {
      socket.cork();
      queueMicrotask(() => socket.uncork());
    }
    socket.write(messageStart({ ...command, $db: this.database }, documents));
    for (const part of documents) socket.write(part);
    // The server can work on this much while the rest is made ready.
    if (socket.writableLength >= SEND_AT_ONCE_BYTES) socket.uncork();
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  /** Gives the connection back. */
  close(): void {
    const { connection } = this;
    // The driver would take a reply that is still to come for its own.
    if (this.answered < this.waiting.length) connection.destroy();
    connection.off("close", this.abandon);
    connection.messageStream.off("data", this.receive).pause();
    connection.socket.setTimeout(0);
    this.pool.checkIn(connection);
  }

  private readonly receive = (message: Buffer): void => {
    const { ok, writeErrors, writeConcernError } = BSON.deserialize(message, {
      index: BODY_AT,
      allowObjectSmallerThanBufferSize: true,
      validation: { utf8: false },
    });
    this.waiting[this.answered++]?.(ok === 1 && !writeErrors && !writeConcernError);
  };

  private readonly abandon = (): void => {
    this.broken = true;
    while (this.answered < this.waiting.length) this.waiting[this.answered++](false);
  };
}

/** All of a message but its documents. */
function messageStart(command: Document, documents: readonly Buffer[]): Buffer {
  const body = BSON.serialize(command);
  const documentBytes = documents.reduce((sum, part) => sum + part.length, 0);
  const start = Buffer.concat([Buffer.alloc(BODY_AT), body, ...(documentBytes ? [DOCUMENTS_SECTION] : [])]);
  start.writeInt32LE(start.length + documentBytes, 0);
  start.writeInt32LE(OP_MSG, OP_CODE_AT);
  if (documentBytes) start.writeInt32LE(DOCUMENTS_SECTION.length - 1 + documentBytes, BODY_AT + body.length + 1);
  return start;
}
