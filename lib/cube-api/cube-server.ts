import type { Db } from "mongodb";
import { listenOnUdp } from "../collector/tokenless.js";
import { staticRoute } from "../http/static-files.js";
import type { Context } from "../server/context.js";
import { type Running, runServers } from "../server/run.js";
import type { Server } from "../server/server.js";
import type { Endpoint, Endpoints } from "./endpoints.js";
import { readOptions, type ServerOptions } from "./options.js";
import { programDatagrams, programRoutes, programSocket } from "./program-routes.js";
import { type Registration, registrations } from "./registration.js";

/** A server as Cube's `server(options)` makes it: set `register`, and call `start`. */
export interface CubeServer {
  /** Fills in the endpoints, as `collector.register` and `evaluator.register` do. */
  register?(db: Db, endpoints: Endpoints): unknown;
  /** Resolves to the URLs on which it listens, HTTP's first. */
  start(): Promise<string[]>;
  /** Finishes what is in flight, and closes the ports and the database. */
  stop(): Promise<void>;
}

export function server(options: ServerOptions = {}): CubeServer {
  const { config, log } = readOptions(options);
  let running: Promise<Running> | undefined;
  const cubeServer: CubeServer = {
    async start() {
      const open = (context: Context): Promise<Server> => assemble(cubeServer, context);
      // One port serves all, and Cube names it http-port for the evaluator too.
      const portKey = "evaluator-port" in options && !("http-port" in options) ? "evaluator-port" : "http-port";
      running ??= runServers({ server: { portKey, open } }, config, log).catch((error) => {
        running = undefined;
        throw error;
      });
      return [...(await running).urls.values()].flat();
    },
    async stop() {
      const stopping = running;
      running = undefined;
      await (await stopping?.catch(() => undefined))?.stop();
    },
  };
  return cubeServer;
}

async function assemble(cubeServer: CubeServer, context: Context): Promise<Server> {
  const { config, log, store } = context;
  if (!cubeServer.register) throw new TypeError("set the server's register first, such as to collector.register");
  const endpoints: Endpoints = { http: [], ws: [] };
  const registered: Registration[] = [];
  registrations.set(endpoints, registered);
  await cubeServer.register(store.db, endpoints);

  const programTakesUdp = endpoints.udp !== undefined && !registered.some(({ udp }) => udp === endpoints.udp);
  const ourContext =
    endpoints.udp && !programTakesUdp ? context : { ...context, config: { ...config, "udp-port": null } };
  const servers: Server[] = [];
  const close = async (): Promise<void> => {
    for (const opened of servers) await opened.close();
  };
  try {
    for (const registration of registered) servers.push(await registration.open(ourContext));
  } catch (error) {
    await close();
    throw error;
  }

  const isOurs = (endpoint: Endpoint<unknown>): boolean =>
    registered.some((registration) => registration.owns(endpoint));
  // A program may have taken ours off its lists again.
  const listed = (kind: "http" | "ws"): Server[] =>
    servers.filter((_, index) => (endpoints[kind] as unknown[]).includes(registered[index][kind]));
  const files = config["static-dir"] ? [staticRoute(config["static-dir"])] : [];
  return {
    routes: [...programRoutes(endpoints, isOurs), ...listed("http").flatMap(({ routes }) => routes), ...files],
    sockets: [programSocket(endpoints, isOurs), ...listed("ws").flatMap(({ sockets }) => sockets)],
    // Each records requests in the same way.
    onRequest: (...args) => servers[0]?.onRequest?.(...args),
    async listen(opened) {
      for (const ours of servers) await ours.listen?.(opened);
      if (programTakesUdp) await listenOnUdp(context, programDatagrams(endpoints, log), opened);
    },
    close,
  };
}
