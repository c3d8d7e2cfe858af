import type { IncomingMessage, ServerResponse } from "node:http";

/** Sends a value as JSON. There is one for each connection. */
export interface Reply {
  (value: unknown): void;
  id: number;
}

export type HttpHandler = (request: IncomingMessage, response: ServerResponse) => unknown;

export interface MessageHandler {
  // biome-ignore lint/suspicious/noExplicitAny: parsed JSON, of a shape that only the program knows
  (message: any, reply: Reply): unknown;
  /** Called when a WebSocket closes. */
  close?(reply: Reply): void;
}

export interface Endpoint<Handler> {
  match(path: string, method?: string): boolean;
  dispatch: Handler;
}

/** What a server answers. In each list the first match wins. */
export interface Endpoints {
  http: Endpoint<HttpHandler>[];
  ws: Endpoint<MessageHandler>[];
  /** The UDP port is open only if this is set. */
  udp?: MessageHandler;
}

/** An entry for `endpoints.http` or `endpoints.ws`. Without a method it matches any. */
export function endpoint<Handler = HttpHandler>(
  method: string,
  path: string,
  dispatch: NoInfer<Handler>,
): Endpoint<Handler>;
export function endpoint<Handler = HttpHandler>(path: string, dispatch: NoInfer<Handler>): Endpoint<Handler>;
export function endpoint<Handler>(...args: [string, string, Handler] | [string, Handler]): Endpoint<Handler> {
  const [method, path, dispatch] = args.length === 2 ? [undefined, ...args] : args;
  return {
    match: (asked, askedMethod) => asked === path && (method === undefined || askedMethod === method),
    dispatch,
  };
}
