import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { StompConnection } from "./connection.js";

const RECONNECT_MS = 1000;

/** Keeps a connection open, also while there is nothing to send, so that health can tell how the broker is. */
export class Broker {
  private connection?: StompConnection;
  private lastFailure?: string;
  private closed = false;

  constructor(
    private readonly url: URL,
    private readonly heartbeat: number,
    private readonly log: Log,
  ) {
    void this.stayConnected();
  }

  /** Why the last connection ended, until a new one is made. */
  get fault(): string | undefined {
    return this.connection?.failure?.message ?? this.lastFailure;
  }

  async connected(): Promise<StompConnection> {
    if (this.closed) throw new Error("the collector is stopping");
    if (!this.connection || this.connection.failure) {
      this.lastFailure = this.fault;
      this.connection = new StompConnection(this.url, this.heartbeat);
    }
    const { connection } = this;
    await connection.ready;
    this.lastFailure = undefined;
    return connection;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.connection?.close();
  }

  private async stayConnected(): Promise<void> {
    let reported = false;
    while (!this.closed) {
      const failure = await this.connected().then(() => undefined, messageOf);
      if (failure && !reported && !this.closed) this.log.warn(`the feed keeps trying to connect: ${failure}`);
      reported = failure !== undefined;
      await sleep(RECONNECT_MS, undefined, { ref: false });
    }
  }
}
