import type { IncomingMessage } from "node:http";
import type { Caller } from "../../http/caller.js";

/** What annotations and filters know of a request. The host and the path are those of the referring page. */
export interface Visitor {
  host?: string;
  path?: string;
  userAgent?: string;
  ip: string;
}

export function visitorOf({ headers }: IncomingMessage, caller: Caller): Visitor {
  const [, host, path] = /^https?:\/\/([^/?#]*)(.*)$/i.exec(headers.referer ?? "") ?? [];
  return { host, path, userAgent: headers["user-agent"], ip: caller.address };
}
