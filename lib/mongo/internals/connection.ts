// Every command passes through the driver's Connection, so a subclass is the one place that can promise two things
// of all of them. test/faults/ fails for each if the driver changes.
//
// - Every command ends. The driver waits for ever on a connection that has gone silent, and on one that closes while
//   a large or compressed command is being written.
// - A journalled write is journalled. A lone mongod 8.0 answers `{w: "majority", j: true}` too early.
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type Document, MongoNetworkError } from "mongodb";
import * as internals from "mongodb/lib/cmap/connection.js";

interface CommandOptions {
  socketTimeoutMS?: number;
}

declare class DriverConnection {
  constructor(socket: Socket, options: object);
  readonly address: string;
  readonly description: { type: string; serverConnectionId: bigint | null };
  readonly socketTimeoutMS: number;
  command(namespace: unknown, command: Document, options?: CommandOptions, responseType?: unknown): Promise<unknown>;
  /** The socket's timeout has passed with no byte read or written. */
  onTimeout(): void;
  onError(error: Error): void;
  cleanup(error: Error): void;
}
const { Connection } = internals as { Connection: typeof DriverConnection };

/** Whether the server is at work on a command of this connection, or undefined if there is no telling. */
type ActivityCheck = (serverConnectionId: bigint | null) => Promise<boolean | undefined>;

const SILENCE_MS = 12_000;
/** Less than the silence, so that a missing majority is reported by the server, as what it is. */
const MAJORITY_MS = 10_000;
/** For a long command when the server can't be asked about it. */
const UNCHECKED_MS = 60 * 60_000;
/** These take time in proportion to a collection. */
const MAY_BE_LONG = /^(aggregate|count|createIndexes|dbStats|delete|distinct|drop|dropIndexes|find|getMore)$/;

/** Writes to these take time in proportion to a backlog, and cutting one short would only start it over. */
const HOLDS_BACKLOG = /_events$|^cuboid_receipts$/;
const BACKLOG_WRITE_MS = 5 * 60_000;

interface Running {
  name: string;
  began: number;
  /** How long it may take while the server is at work on it. */
  longestMs: number;
  reject(error: Error): void;
}

function longestMsOf(command: Document): number {
  const [[name, collection]] = Object.entries(command);
  if (MAY_BE_LONG.test(name)) return Infinity;
  return (name === "insert" || name === "update") && HOLDS_BACKLOG.test(collection) ? BACKLOG_WRITE_MS : 0;
}

/** The class to give the driver as `connectionType`. */
export function connectionType(isActive: ActivityCheck): unknown {
  return class extends Connection {
    #running?: Running;

    constructor(
      private readonly stream: Socket,
      options: object,
    ) {
      super(stream, options);
    }

    override command(namespace: unknown, command: Document, options: CommandOptions = {}, type?: unknown) {
      // A timeout of the user's own, or of the driver's for a handshake, is left to the driver.
      const timed = options.socketTimeoutMS || this.socketTimeoutMS;
      const timedOptions = timed ? options : { ...options, socketTimeoutMS: SILENCE_MS };
      return new Promise((resolve, reject) => {
        this.#running = {
          name: timed ? "" : Object.keys(command)[0],
          began: performance.now(),
          longestMs: longestMsOf(command),
          reject,
        };
        super.command(namespace, this.#withWriteConcern(command), timedOptions, type).then(resolve, reject);
      }).finally(() => {
        this.#running = undefined;
      });
    }

    override cleanup(error: Error): void {
      super.cleanup(error);
      this.#running?.reject(error);
    }

    override onTimeout(): void {
      if (this.#running?.name) void this.#checkSilence(this.#running);
      else super.onTimeout();
    }

    async #checkSilence(running: Running): Promise<void> {
      const { bytesRead } = this.stream;
      const mayGoOn = performance.now() - running.began < running.longestMs;
      const active = mayGoOn && (await isActive(this.description.serverConnectionId));
      // The reply may be on its way, or be waiting because this process was busy.
      await sleep(500, undefined, { ref: false });
      if (this.#running !== running) return;
      const elapsed = performance.now() - running.began;
      if ((active ?? elapsed < UNCHECKED_MS) || this.stream.bytesRead > bytesRead) this.stream.setTimeout(SILENCE_MS);
      else {
        const seconds = Math.round(elapsed / 1000);
        this.onError(new MongoNetworkError(`${this.address} gave no answer to ${running.name} in ${seconds} s`));
      }
    }

    #withWriteConcern(command: Document): Document {
      if (command.writeConcern?.w !== "majority") return command;
      const alone = this.description.type === "Standalone";
      return {
        ...command,
        writeConcern: alone ? { w: 1, j: true } : { w: "majority", j: true, wtimeout: MAJORITY_MS },
      };
    }
  };
}
