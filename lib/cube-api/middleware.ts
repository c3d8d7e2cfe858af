import type { Server as HttpServer } from "node:http";
import type { RequestHandler } from "express";
import { Guard } from "../http/guard.js";
import { serviceRouter } from "../http/router.js";
import { SocketServer } from "../http/sockets.js";
import { pathOf } from "../http/target.js";
import { runServers } from "../server/run.js";
import type { Server } from "../server/server.js";
import { services } from "../services.js";
import { readOptions, type ServerOptions } from "./options.js";
import { onUpgrade } from "./upgrades.js";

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
