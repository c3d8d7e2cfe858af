import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerOptions } from "node:http";
import { createServer as createTlsServer, Server as TlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import express from "express";
import { codeOf, InputError, messageOf, SetupError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { Guard, type GuardSettings } from "./guard.js";
import { serviceRouter } from "./router.js";
import type { Service } from "./service.js";
import { refuseUpgrade, SocketServer, type SocketSettings } from "./sockets.js";

export interface ListenerSettings extends GuardSettings, SocketSettings {
  "tls-cert": string | null;
  "tls-key": string | null;
  "request-timeout": number;
}

/** Something that holds a port. */
export interface Listener {
  readonly url: string;
  /** Stops taking connections, and resolves once what is in flight has been answered. */
  close(): Promise<void>;
}

const CLOSING_MS = 15_000;

/** Serves HTTP and WebSocket on a port. `key` names the setting that the port came from. */
export async function listen(
  service: Service,
  key: string,
  port: number,
  settings: ListenerSettings,
  log: Log,
): Promise<Listener> {
  const guard = new Guard(settings);
  const sockets = new SocketServer(service, guard, settings, log);
  const app = express().disable("x-powered-by").disable("etag");
  app.use(serviceRouter(service, guard, log));
  app.use((_request, response) => void response.writeHead(404, { "Content-Type": "text/plain" }).end("404"));

  let closing = false;
  const server = createHttpServer(settings, (request, response) => {
    if (closing) response.setHeader("Connection", "close");
    app(request, response);
  });
  server.on("upgrade", (request, stream, head) => {
    if (request.headers.upgrade?.toLowerCase() !== "websocket") return declineUpgrade(server, request, stream, head);
    if (sockets.upgrade(request, stream, head)) return;
    const paths = service.sockets.map(({ path }) => path).join(", ");
    refuseUpgrade(request, stream, new InputError("not_found", `not found: the WebSocket paths here are ${paths}`));
  });
  await once(server.listen(port, settings.host), "listening").catch((error) => {
    throw listenError(error, key, settings.host, port);
  });

  return {
    url: urlOf(settings["tls-cert"] ? "https" : "http", server.address() as AddressInfo),
    async close() {
      closing = true;
      const closed = new Promise((resolve) => server.close(resolve));
      const sweeper = setInterval(() => server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => server.closeAllConnections(), CLOSING_MS);
      await Promise.all([sockets.close(), closed]);
      clearInterval(sweeper);
      clearTimeout(deadline);
    },
  };
}

export function urlOf(scheme: string, { address, port }: AddressInfo): string {
  return `${scheme}://${address.includes(":") ? `[${address}]` : address}:${port}`;
}

export function listenError(error: unknown, key: string, host: string, port: number): SetupError {
  if (codeOf(error) === "EADDRINUSE") {
    return new SetupError(
      `port ${port} on ${host} is already in use; stop what holds it, or choose another with --${key}`,
    );
  }
  return new SetupError(`can't listen on ${host} port ${port} (${messageOf(error)}); check --host and --${key}`);
}

function createHttpServer(settings: ListenerSettings, handler: RequestListener): Server {
  const { "tls-cert": cert, "tls-key": key, "request-timeout": requestTimeout } = settings;
  const options: ServerOptions = {
    requestTimeout,
    keepAliveTimeout: settings["idle-timeout"],
    connectionsCheckingInterval: Math.min(requestTimeout, 1000),
  };
  if (!cert && !key) return createServer(options, handler);
  if (!cert || !key) throw new SetupError("TLS needs both tls-cert and tls-key");
  try {
    const tls = { cert: readFileSync(cert), key: readFileSync(key), handshakeTimeout: requestTimeout };
    return createTlsServer({ ...options, ...tls }, handler);
  } catch (error) {
    throw new SetupError(`can't use tls-cert ${cert} and tls-key ${key}: ${messageOf(error)}`);
  }
}

/** Java's HttpClient and `curl --http2` offer HTTP/2 with an ordinary request, which is parsed again without the offer. */
export function declineUpgrade(server: Server, request: IncomingMessage, stream: Duplex, head: Buffer): void {
  const headers = Object.entries(request.headers).filter(([name]) => name !== "upgrade");
  const lines = [
    `${request.method} ${request.url} HTTP/${request.httpVersion}`,
    ...headers.map((pair) => pair.join(": ")),
  ];
  stream.unshift(Buffer.concat([Buffer.from(`${lines.join("\r\n")}\r\n\r\n`, "latin1"), head]));
  server.emit(server instanceof TlsServer ? "secureConnection" : "connection", stream);
}
