import type { IncomingMessage } from "node:http";
import type { Request, Response } from "express";
import type { InputError } from "../base/errors.js";
import type { Caller } from "./caller.js";
import type { Peer } from "./peer.js";
import type { Scope } from "./tokens.js";

/** Who may use a route. The guard enforces it before the handler runs. */
export interface Guarded {
  /** The scope that a token needs. */
  access: Scope | "public";
  /** Lets any site's page use it, as for posting events. */
  anyPage?: boolean;
}

export interface Route extends Guarded {
  method: "GET" | "POST" | "PUT" | "DELETE" | "ALL";
  /** An Express path. */
  path: string;
  /** Narrows the path, before the guard is asked. */
  matches?(request: IncomingMessage): boolean;
  /** A thrown InputError becomes its status and `{"error": …}`. `next` passes the request to the routes after it. */
  handle(request: Request, response: Response, caller: Caller, next: () => void): void | Promise<void>;
  /** For a protocol with errors of its own: answers what the guard or `handle` has thrown. */
  refuse?(request: Request, response: Response, error: InputError): void | Promise<void>;
}

export interface SocketRoute extends Guarded {
  path: string;
  /** Decides in place of the path. */
  matches?(request: IncomingMessage): boolean;
  /** Returns the handler of this connection's messages. What it throws is sent as `{"error": …}`. */
  open(peer: Peer): (message: Buffer) => void | Promise<void>;
}

/** The routes of a server, which can listen on a port of their own or be mounted in another program. */
export interface Service {
  readonly routes: readonly Route[];
  readonly sockets: readonly SocketRoute[];
  /** Hears of each request and WebSocket connection that the guard lets through to a route. */
  onRequest?(request: IncomingMessage, method: string, caller: Caller, route: Route | SocketRoute): void;
  /** Called once no request is left. */
  close(): Promise<void>;
}
