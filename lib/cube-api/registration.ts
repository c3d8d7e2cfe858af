import type { Request, Response } from "express";
import { InputError } from "../base/errors.js";
import { Guard } from "../http/guard.js";
import { serviceRouter } from "../http/router.js";
import { stringifyJson } from "../json/json.js";
import type { Context } from "../server/context.js";
import type { Server } from "../server/server.js";
import { services } from "../services.js";
import type { Endpoint, Endpoints, HttpHandler, MessageHandler } from "./endpoints.js";

/**
 * One of our servers among a program's endpoints. Cube's `register` returns at once, while ours take time to open,
 * so it leaves these stand-ins, which work once `open` has run.
 */
export class Registration {
  server?: Server;
  private serve?: HttpHandler;
  private paths: { method: string; pattern: RegExp }[] = [];

  readonly http: Endpoint<HttpHandler> = {
    match: (path, asked) =>
      this.paths.some(({ method, pattern }) => (asked === method || asked === "OPTIONS") && pattern.test(path)),
    dispatch: (request, response) => this.serve?.(request, response),
  };
  readonly ws: Endpoint<MessageHandler> = {
    match: (path) => this.server?.sockets.some((socket) => socket.path === path) ?? false,
    dispatch() {
      throw new InputError("internal", "Cuboid's own WebSocket endpoints can't be wrapped");
    },
  };
  readonly udp: MessageHandler = (message) => this.server?.datagrams?.receive(Buffer.from(stringifyJson(message)));
  private readonly dispatchers: unknown[] = [this.http.dispatch, this.ws.dispatch];

  constructor(readonly name: string) {}

  /** Whether an endpoint is one of these, as it was handed out. Such a one is served directly. */
  owns(endpoint: Endpoint<unknown>): boolean {
    return (endpoint === this.http || endpoint === this.ws) && this.dispatchers.includes(endpoint.dispatch);
  }

  async open(context: Context): Promise<Server> {
    const server = await services[this.name].open(context);
    const router = serviceRouter(server, new Guard(context.config), context.log);
    this.serve = (request, response) =>
      router(request as Request, response as Response, () => response.writeHead(404).end("404"));
    // Pages and files come after all endpoints, as in Cube.
    this.paths = server.routes
      .filter(({ path, access, anyPage }) => !path.includes("*") && (access !== "public" || anyPage))
      .map(({ method, path }) => ({
        method,
        pattern: new RegExp(`^${path.replaceAll(".", "\\.").replace(/:\w+/g, "[^/]+")}$`),
      }));
    this.server = server;
    return server;
  }
}

/** For the endpoints of each server that is starting, the registrations so far. */
export const registrations = new WeakMap<Endpoints, Registration[]>();

export function register(name: string, endpoints: Endpoints): void {
  const registered = registrations.get(endpoints);
  if (!registered)
    throw new TypeError(`${name}.register takes the endpoints that a server hands to its register function`);
  if (registered.some((earlier) => earlier.name === name)) return;
  const registration = new Registration(name);
  registered.push(registration);
  endpoints.http.push(registration.http);
  endpoints.ws.push(registration.ws);
  if (name === "collector") endpoints.udp = registration.udp;
}
