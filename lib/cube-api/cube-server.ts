import type { IncomingMessage } from "node:http";
import type { Db } from "mongodb";
import { InputError, messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { listenOnUdp } from "../collector/tokenless.js";
import type { DatagramHandler } from "../http/datagrams.js";
import type { Route, SocketRoute } from "../http/service.js";
import { staticRoute } from "../http/static-files.js";
import { pathOf } from "../http/target.js";
import type { Context } from "../server/context.js";
import { type Running, runServers } from "../server/run.js";
import type { Server } from "../server/server.js";
import type { Endpoint, Endpoints, Reply } from "./endpoints.js";
import { readOptions, type ServerOptions } from "./options.js";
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

type IsOurs = (endpoint: Endpoint<unknown>) => boolean;

function programEndpoint<Handler>(
  list: Endpoint<Handler>[],
  request: IncomingMessage,
  isOurs: IsOurs,
): Endpoint<Handler> | undefined {
  const first = list.find((endpoint) => endpoint.match(pathOf(request), request.method));
  return first && !isOurs(first) ? first : undefined;
}

function parseMessage(message: Buffer): unknown {
  try {
    return JSON.parse(message.toString());
  } catch (error) {
    throw new InputError("invalid_json", `SyntaxError: ${messageOf(error)}`);
  }
}

/** A program's HTTP endpoints stand behind the guard like ours: a GET needs `read`, and anything else `write`. */
function programRoutes(endpoints: Endpoints, isOurs: IsOurs): Route[] {
  return (["read", "write"] as const).map((access) => ({
    method: "ALL",
    path: "/{*path}",
    access,
    matches: (request) =>
      ["GET", "HEAD"].includes(request.method as string) === (access === "read") &&
      programEndpoint(endpoints.http, request, isOurs) !== undefined,
    async handle(request, response) {
      await programEndpoint(endpoints.http, request, isOurs)?.dispatch(request, response);
    },
  }));
}

function programSocket(endpoints: Endpoints, isOurs: IsOurs): SocketRoute {
  let connections = 0;
  return {
    path: "the program's own",
    access: "read",
    matches: (request) => programEndpoint(endpoints.ws, request, isOurs) !== undefined,
    open(peer) {
      const handler = programEndpoint(endpoints.ws, peer.request, isOurs)?.dispatch;
      const reply: Reply = Object.assign((value: unknown) => void peer.send(value), { id: ++connections });
      peer.signal.addEventListener("abort", () => handler?.close?.(reply));
      return (message) => Promise.resolve(handler?.(parseMessage(message), reply)).then(() => undefined);
    },
  };
}

function programDatagrams(endpoints: Endpoints, log: Log): DatagramHandler {
  const noReply: Reply = Object.assign(() => undefined, { id: 0 });
  const drop = (cause: string): void => log.warnSparingly("datagrams", "dropped", `dropped a datagram: ${cause}`);
  return {
    async receive(datagram) {
      try {
        await endpoints.udp?.(parseMessage(datagram), noReply);
      } catch (error) {
        drop(messageOf(error));
      }
    },
    refuse: (error) => drop(error.message),
    settled: async () => undefined,
  };
}
