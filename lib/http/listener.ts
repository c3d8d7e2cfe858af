import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerOptions } from "node:http";
import { createServer as createTlsServer, Server as TlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { createSecureContext, type TlsOptions } from "node:tls";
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

export const CLOSING_MS = 15_000;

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
  const listener = await listenOn({ host: settings.host, port, key }, log, async (address, port) => {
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
    await once(server.listen(port, address), "listening");
    return {
      url: urlOf(settings["tls-cert"] ? "https" : "http", server.address() as AddressInfo),
      async close() {
        const sweeper = setInterval(() => server.closeIdleConnections(), 20);
        const deadline = setTimeout(() => server.closeAllConnections(), CLOSING_MS);
        await new Promise((resolve) => server.close(resolve));
        clearInterval(sweeper);
        clearTimeout(deadline);
      },
    };
  });
  return {
    url: listener.url,
    async close() {
      closing = true;
      await Promise.all([listener.close(), sockets.close()]);
    },
  };
}

/** Where to listen. `key` names the setting that the port came from. */
export interface Endpoint {
  host: string;
  port: number;
  key: string;
}

/** Binds an endpoint. Clients take `localhost` for 127.0.0.1 or for ::1, so that name gets both, where the machine has both. */
export async function listenOn(
  { host, port, key }: Endpoint,
  log: Log,
  bind: (address: string, port: number) => Promise<Listener>,
): Promise<Listener> {
  const address = host === "localhost" ? "127.0.0.1" : host;
  const first = await bind(address, port).catch((error) => {
    throw error instanceof SetupError ? error : listenError(error, key, address, port);
  });
  if (host !== "localhost") return first;
  const bound = Number(first.url.slice(first.url.lastIndexOf(":") + 1));
  const second = await bind("::1", bound).catch((error) => {
    if (codeOf(error) === "EADDRINUSE") log.warn(`another program holds port ${bound} on ::1; use ${first.url}`);
  });
  return { url: first.url, close: async () => void (await Promise.all([first.close(), second?.close()])) };
}

export function urlOf(scheme: string, { address, port }: AddressInfo): string {
  return `${scheme}://${address.includes(":") ? `[${address}]` : address}:${port}`;
}

function listenError(error: unknown, key: string, host: string, port: number): SetupError {
  if (codeOf(error) === "EADDRINUSE") {
    return new SetupError(
      `port ${port} on ${host} is already in use; stop what holds it, or choose another with --${key}`,
    );
  }
  return new SetupError(`can't listen on ${host} port ${port} (${messageOf(error)}); check --host and --${key}`);
}

function createHttpServer(settings: ListenerSettings, handler: RequestListener): Server {
  const { "request-timeout": requestTimeout } = settings;
  const options: ServerOptions = {
    requestTimeout,
    keepAliveTimeout: settings["idle-timeout"],
    connectionsCheckingInterval: Math.min(requestTimeout, 1000),
  };
  const tls = tlsOptions(settings);
  return tls ? createTlsServer({ ...options, ...tls }, handler) : createServer(options, handler);
}

/** Undefined if TLS is off. */
export function tlsOptions(settings: ListenerSettings): TlsOptions | undefined {
  const { "tls-cert": cert, "tls-key": key } = settings;
  if (!cert && !key) return undefined;
  if (!cert || !key) throw new SetupError("TLS needs both tls-cert and tls-key");
  try {
    const pair = { cert: readFileSync(cert), key: readFileSync(key) };
    createSecureContext(pair);
    return { ...pair, handshakeTimeout: settings["request-timeout"] };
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
