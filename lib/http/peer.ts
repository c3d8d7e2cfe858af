import type { IncomingMessage } from "node:http";
import type { WebSocket } from "ws";
import { stringifyJson } from "../json/json.js";
import type { Caller } from "./caller.js";

const HIGH_WATER_BYTES = 1 << 18;

/** One WebSocket connection, with backpressure in both directions. */
export class Peer {
  private readonly closed = new AbortController();
  /** Aborted once the connection has closed. */
  readonly signal: AbortSignal = this.closed.signal;
  /** Awaited before a server that is stopping closes the connection. */
  settle?: () => Promise<unknown>;
  private holds = 0;

  constructor(
    readonly socket: WebSocket,
    readonly request: IncomingMessage,
    readonly caller: Caller,
  ) {
    socket.once("close", () => this.closed.abort());
  }

  /** Sends JSON, and resolves when there is room for more. Never rejects: after a close it does nothing. */
  send(value: unknown): Promise<void> {
    return this.sendText(stringifyJson(value));
  }

  async sendText(text: string): Promise<void> {
    if (this.socket.bufferedAmount + text.length < HIGH_WATER_BYTES) return this.socket.send(text);
    // A peer that doesn't read its replies can't ask for more of them.
    await this.holdWhile(new Promise((resolve) => this.socket.send(text, resolve)));
  }

  /** Reads no further messages until the work has settled. Those that were already read still arrive. */
  async holdWhile<T>(work: Promise<T>): Promise<T> {
    if (this.holds++ === 0) this.socket.pause();
    try {
      return await work;
    } finally {
      if (--this.holds === 0) this.socket.resume();
    }
  }
}
