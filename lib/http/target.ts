import type { IncomingMessage } from "node:http";

export function pathOf(request: IncomingMessage): string {
  return (request.url ?? "").split("?", 1)[0];
}

export function queryOf(request: IncomingMessage): URLSearchParams {
  const target = request.url ?? "";
  const mark = target.indexOf("?");
  return new URLSearchParams(mark < 0 ? "" : target.slice(mark + 1));
}

/** The path and query, without a token. */
export function loggableTarget(request: IncomingMessage): string {
  const query = queryOf(request);
  query.delete("token");
  return pathOf(request) + (query.size ? `?${query}` : "");
}
