import type { Server as HttpServer, IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import type { RequestHandler } from "express";
import { InputError } from "../base/errors.js";
import { Guard } from "../http/guard.js";
import { declineUpgrade } from "../http/listener.js";
import { serviceRouter } from "../http/router.js";
import { refuseUpgrade, SocketServer } from "../http/sockets.js";
import { pathOf } from "../http/target.js";
import { runServers } from "../server/run.js";
import type { Server } from "../server/server.js";
import { services } from "../services.js";
import { readOptions, type ServerOptions } from "./options.js";

/** The routes of the collector or the evaluator, for `app.use`. Other requests pass through. */
export interface Middleware extends RequestHandler {
  /** Serves the WebSocket routes too, which Express never sees. `path` is the one given to `app.use`. */
  attach(server: HttpServer, path?: string): void;
  /** Closes the WebSockets and the database. Close your HTTP server to new requests first. */
  stop(): Promise<void>;
}

export async function middleware(name: string, options: ServerOptions): Promise<Middleware> {
  const { config, log } = readOptions(options, { "udp-port": null, "static-dir": null });
  const { portKey, open } = services[name];
  let service!: Server;
  const keep = (opened: Server): Server => {
    service = opened;
    return opened;
  };
  const running = await runServers(
    { [name]: { portKey, open: (context) => open(context).then(keep) } },
    { ...config, [portKey]: null },
    log,
  );

  const guard = new Guard(config);
  const sockets = new SocketServer(service, guard, config, log);
  const router = serviceRouter(service, guard, log);
  const handler: RequestHandler = (request, response, next) => router(request, response, next);
  return Object.assign(handler, {
    attach(server: HttpServer, path = ""): void {
      const prefix = path.replace(/\/$/, "");
      onUpgrade(server, (request, stream, head) => {
        const asked = pathOf(request);
        return asked.startsWith(prefix) && sockets.upgrade(request, stream, head, asked.slice(prefix.length));
      });
    },
    async stop(): Promise<void> {
      await sockets.close();
      await running.stop();
    },
  });
}

/** Returns whether it took the request. */
type Upgrader = (request: IncomingMessage, stream: Duplex, head: Buffer) => boolean;

const upgraders = new WeakMap<HttpServer, Upgrader[]>();

/** Once a server has a listener for upgrades, Node leaves all of them to it, so ours must also end those that nobody wants. */
function onUpgrade(server: HttpServer, upgrader: Upgrader): void {
  const ours = upgraders.get(server) ?? [];
  upgraders.set(server, ours);
  if (ours.push(upgrader) > 1) return;
  server.on("upgrade", (request, stream, head) => {
    const isSocket = request.headers.upgrade?.toLowerCase() === "websocket";
    if (isSocket && ours.some((takes) => takes(request, stream, head))) return;
    if (server.listenerCount("upgrade") > 1) return;
    if (isSocket) refuseUpgrade(request, stream, new InputError("not_found", "not found"));
    else declineUpgrade(server, request, stream, head);
  });
}
