import type { IncomingMessage } from "node:http";
import { InputError, messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import type { DatagramHandler } from "../http/datagrams.js";
import type { Route, SocketRoute } from "../http/service.js";
import { pathOf } from "../http/target.js";
import type { Endpoint, Endpoints, Reply } from "./endpoints.js";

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
export function programRoutes(endpoints: Endpoints, isOurs: IsOurs): Route[] {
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

export function programSocket(endpoints: Endpoints, isOurs: IsOurs): SocketRoute {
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

export function programDatagrams(endpoints: Endpoints, log: Log): DatagramHandler {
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
