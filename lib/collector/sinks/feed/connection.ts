import { connect, isIP, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { codeOf, messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { encodeFrame, type StompFrame, StompParser } from "./stomp.js";

/** The broker's ERROR for one message. */
export class RefusedMessage extends Error {}

interface Awaited {
  resolve(): void;
  reject(error: Error): void;
}

const MAX_FRAME_BYTES = 2 ** 20;
const MISSED_BEATS = 3;
// Half a period, as a broker may allow no lateness at all.
const TICKS_A_BEAT = 2;
const CONNECTED = "connected";
const DISCONNECT_MS = 1000;

/** One STOMP 1.2 connection for sending. After any failure it is of no more use. */
export class StompConnection {
  /** Resolves once the broker has let us in. */
  readonly ready: Promise<void>;
  failure?: Error;
  private readonly socket: Socket;
  /** By the id of the receipt. */
  private readonly awaited = new Map<string, Awaited>();
  private readonly ticker: NodeJS.Timeout;
  private receipts = 0;
  private sendsBeats = false;
  /** Ticks and not time, so that a stall of our own is not blamed on the broker. */
  private readonly ticks = { silent: 0, maxSilent: Number.POSITIVE_INFINITY, unanswered: 0 };

  constructor(
    private readonly url: URL,
    private readonly heartbeat: number,
  ) {
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const tls = url.protocol === "stomp+ssl:";
    const port = Number(url.port) || (tls ? 61612 : 61613);
    this.socket = tls ? connectTls({ host, port, servername: isIP(host) ? undefined : host }) : connect({ host, port });
    const parser = new StompParser(MAX_FRAME_BYTES);
    this.socket
      .setNoDelay()
      .on("error", (error) => this.fail(messageOf(error) || String(codeOf(error))))
      .on("close", () => this.fail("it closed the connection"))
      .on("data", (chunk) =>
        this.guarded(() => {
          this.ticks.silent = 0;
          for (const frame of parser.push(chunk)) this.receive(frame);
        }),
      );
    this.ticker = setInterval(() => this.tick(), heartbeat / TICKS_A_BEAT).unref();
    this.ready = this.expect(CONNECTED);
    const headers = {
      "accept-version": "1.1,1.2",
      host: decodeURIComponent(url.pathname.slice(1)) || host,
      login: decodeURIComponent(url.username) || undefined,
      passcode: decodeURIComponent(url.password) || undefined,
      "heart-beat": `${heartbeat},${heartbeat}`,
    };
    this.guarded(() => this.socket.write(encodeFrame("CONNECT", headers)));
  }

  /** Resolves with the broker's receipt. */
  request(command: string, headers: Parameters<typeof encodeFrame>[1], body?: Buffer): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    const receipt = String(this.receipts++);
    const frame = encodeFrame(command, { ...headers, receipt }, body);
    // The frames of one turn leave in one write.
    if (!this.socket.writableCorked) {
      this.socket.cork();
      process.nextTick(() => this.socket.uncork());
    }
    this.socket.write(frame);
    return this.expect(receipt);
  }

  async close(): Promise<void> {
    const deadline = setTimeout(() => this.fail("it didn't say goodbye"), DISCONNECT_MS);
    await this.ready.then(() => this.request("DISCONNECT", {})).catch(() => undefined);
    clearTimeout(deadline);
    this.fail("the collector is stopping");
  }

  private expect(id: string): Promise<void> {
    return new Promise((resolve, reject) => this.awaited.set(id, { resolve, reject }));
  }

  private receive({ command, headers, body }: StompFrame): void {
    const id = command === "CONNECTED" ? CONNECTED : (headers.get("receipt-id") ?? "");
    const awaited = this.awaited.get(id);
    this.awaited.delete(id);
    this.ticks.unanswered = 0;
    if (command === "ERROR") {
      const cause = (headers.get("message") ?? body.toString("utf8", 0, 300)).split("\n")[0].slice(0, 300);
      this.fail(`it answered ERROR: ${cause}`);
      awaited?.reject(new RefusedMessage(this.failure?.message));
      return;
    }
    if (command === "CONNECTED") {
      const [sends = 0, wants = 0] = (headers.get("heart-beat") ?? "").split(",").map(Number);
      this.sendsBeats = wants > 0;
      if (sends > 0) this.ticks.maxSilent = MISSED_BEATS * TICKS_A_BEAT * Math.max(sends / this.heartbeat, 1);
    }
    awaited?.resolve();
  }

  private tick(): void {
    const { ticks } = this;
    if (this.sendsBeats && !this.socket.writableLength) this.socket.write("\n");
    ticks.unanswered = this.awaited.size ? ticks.unanswered + 1 : 0;
    if (++ticks.silent > ticks.maxSilent) this.fail("its heartbeats have stopped");
    // A broker that is out of memory goes on beating, and takes nothing.
    if (ticks.unanswered > MISSED_BEATS * TICKS_A_BEAT) this.fail("it doesn't answer");
  }

  private guarded(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  private fail(cause: string): void {
    if (this.failure) return;
    // A broker may quote the frame that it refuses.
    const password = decodeURIComponent(this.url.password);
    this.failure = new Error(
      `the broker at ${this.url.host} fails: ${password ? cause.replaceAll(password, "…") : cause}`,
    );
    clearInterval(this.ticker);
    this.socket.destroy();
    for (const { reject } of this.awaited.values()) reject(this.failure);
    this.awaited.clear();
  }
}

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
