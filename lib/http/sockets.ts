import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { type WebSocket, WebSocketServer } from "ws";
import type { InputError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { BodyBudget } from "./body-budget.js";
import { ConnectionBudget } from "./connection-budget.js";
import type { Guard } from "./guard.js";
import { Peer } from "./peer.js";
import { errorBody, errorHeaders, publicError } from "./replies.js";
import type { Service, SocketRoute } from "./service.js";
import { loggableTarget, pathOf } from "./target.js";

export interface SocketSettings {
  "max-body-bytes": number;
  "idle-timeout": number;
}

const GOING_AWAY = 1001;
const CLOSING_MS = 5000;
const PINGS_PER_TIMEOUT = 3;

/** A service's WebSocket routes, each behind the guard. */
export class SocketServer {
  private readonly server: WebSocketServer;
  private readonly peers = new Set<Peer>();
  private readonly budget = new BodyBudget();

  constructor(
    private readonly service: Service,
    private readonly guard: Guard,
    private readonly settings: SocketSettings,
    private readonly log: Log,
  ) {
    this.server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: settings["max-body-bytes"],
    });
  }

  /** Takes an upgrade request, or returns false if its path is not one of the service's. */
  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer, path = pathOf(request)): boolean {
    const route = this.service.sockets.find((candidate) => candidate.matches?.(request) ?? candidate.path === path);
    if (!route) return false;
    try {
      const caller = this.guard.admit(request, route);
      this.log.debug(() => `WebSocket ${loggableTarget(request)} opened`);
      this.service.onRequest?.(request, "WebSocket", caller, route);
      this.server.handleUpgrade(request, stream, head, (socket) =>
        this.serve(new Peer(socket, request, caller), stream, route),
      );
    } catch (error) {
      refuseUpgrade(request, stream, publicError(error, this.log));
    }
    return true;
  }

  /** Closes each connection with a handshake, so that the messages that were on their way still arrive. */
  async close(): Promise<void> {
    this.server.close();
    await Promise.all(
      [...this.peers].map(async ({ socket, settle }) => {
        const closed = new Promise((resolve) => socket.once("close", resolve));
        const deadline = setTimeout(() => socket.terminate(), CLOSING_MS);
        await Promise.race([settle?.(), closed]);
        socket.close(GOING_AWAY, "the server is stopping");
        await closed;
        clearTimeout(deadline);
      }),
    );
  }

  private serve(peer: Peer, stream: Duplex, route: SocketRoute): void {
    const { socket, caller } = peer;
    const report = (error: unknown): void => {
      if (!peer.signal.aborted) void peer.send(errorBody(publicError(error, this.log)));
    };
    const receive = route.open(peer);
    const budget = new ConnectionBudget(this.budget);

    this.peers.add(peer);
    endWhenSilent(socket, this.settings["idle-timeout"]);
    // Before the listener of ws, which hands over the messages that these bytes complete.
    stream.prependListener("data", ({ length }: Buffer) => {
      budget.add(length);
      if (budget.room) void peer.holdWhile(budget.room);
    });
    socket.on("message", (message: Buffer) => {
      const release = budget.arrived();
      let answering: Promise<void> | undefined;
      if (this.guard.delayFor(caller)) void peer.holdWhile(this.waitForTurn(peer));
      try {
        answering = receive(message)?.catch(report);
      } catch (error) {
        report(error);
      }
      // Events are in memory until they are answered. A question is not, and may stay open for good.
      if (answering && route.access === "write") void answering.then(release);
      else release?.();
    });
    socket.on("error", ({ message }) => this.log.warnSparingly("WebSocket faults", message, `WebSocket: ${message}`));
    socket.on("close", () => {
      budget.close();
      this.peers.delete(peer);
    });
  }

  /** Past the rate limit a socket is slowed, since its sender may never read a refusal. */
  private async waitForTurn(peer: Peer): Promise<void> {
    for (let delay = this.guard.delayFor(peer.caller); delay && !peer.signal.aborted; ) {
      await sleep(Math.max(delay, 100));
      delay = this.guard.delayFor(peer.caller);
    }
  }
}

function endWhenSilent(socket: WebSocket, timeout: number): void {
  let missedPings = 0;
  const pinger = setInterval(() => {
    // While we hold the peer back, its pongs wait unread behind its messages.
    if (socket.isPaused && socket.bufferedAmount === 0) missedPings = 0;
    if (++missedPings > PINGS_PER_TIMEOUT) socket.terminate();
    else socket.ping();
  }, timeout / PINGS_PER_TIMEOUT);
  const heard = (): void => {
    missedPings = 0;
  };
  socket
    .on("pong", heard)
    .on("message", heard)
    .on("close", () => clearInterval(pinger));
}

export function refuseUpgrade(request: IncomingMessage, stream: Duplex, error: InputError): void {
  const body = JSON.stringify(errorBody(error));
  const headers = {
    Connection: "close",
    "Content-Type": "application/json",
    "Content-Length": Buffer.byteLength(body),
    ...errorHeaders(error, request),
  };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  stream.on("error", () => stream.destroy());
  stream.end(`HTTP/1.1 ${error.status} ${STATUS_CODES[error.status]}\r\n${lines.join("")}\r\n${body}`, () =>
    stream.destroy(),
  );
}
