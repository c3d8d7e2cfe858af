import type { IncomingMessage, ServerResponse } from "node:http";
import { InputError, messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { stringifyJson } from "../json/json.js";

// nginx gives up after a minute without a byte, and takes `102 Processing` for the answer.
const KEEP_ALIVE_MS = 50_000;

/** Replies with the result of work that may take very long. Meanwhile the status 200 and spaces keep proxies waiting. */
export async function sendJsonEventually(response: ServerResponse, work: Promise<unknown>): Promise<void> {
  const keepAlive = setInterval(() => {
    if (!response.headersSent)
      response.writeHead(200, { "Content-Type": "application/json", "X-Accel-Buffering": "no" });
    response.write(" ");
  }, KEEP_ALIVE_MS);
  const value = await work.finally(() => clearInterval(keepAlive));
  if (response.headersSent) response.end(stringifyJson(value));
  else sendJson(response, value);
}

export function sendJson(response: ServerResponse, value: unknown, status = 200): void {
  const body = stringifyJson(value);
  response.writeHead(status, { "Content-Type": "application/json", "Content-Length": Buffer.byteLength(body) });
  response.end(body);
}

/** The error as its sender may see it. Anything but an InputError is our own fault, and goes to the log. */
export function publicError(error: unknown, log: Log): InputError {
  if (error instanceof InputError) return error;
  // Express marks what the request caused, such as a broken escape in a path.
  const status = (error as { status?: number } | undefined)?.status ?? 500;
  if (status < 500) return new InputError("invalid_request", messageOf(error));
  log.warnSparingly("internal errors", messageOf(error), `internal error: ${(error as Error)?.stack ?? error}`);
  return new InputError("internal", "internal error; the server's log has the cause");
}

export function errorBody(error: InputError): Record<string, unknown> {
  return { error: error.message, code: error.code, ...error.details };
}

export function errorHeaders({ status }: InputError, request: IncomingMessage): Record<string, string> {
  if (status === 429 || status === 503) return { "Retry-After": "1" };
  if (status !== 401) return {};
  // collectd sends its password only when asked for Basic; a browser would open a dialog.
  const scheme = request.headers["user-agent"]?.startsWith("Mozilla") ? "Bearer" : "Basic";
  return { "WWW-Authenticate": `${scheme} realm="cuboid"` };
}

export function sendError(request: IncomingMessage, response: ServerResponse, error: InputError): void {
  // Part of a reply has gone, so only a broken connection can tell that it is not whole.
  if (response.headersSent) return void response.destroy();
  for (const [name, value] of Object.entries(errorHeaders(error, request))) response.setHeader(name, value);
  sendJson(response, errorBody(error), error.status);
}
