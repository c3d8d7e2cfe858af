import type { IncomingMessage, Server } from "node:http";
import type { Duplex } from "node:stream";
import { InputError } from "../base/errors.js";
import { declineUpgrade } from "../http/listener.js";
import { refuseUpgrade } from "../http/sockets.js";

/** Returns whether it took the request. */
type Upgrader = (request: IncomingMessage, stream: Duplex, head: Buffer) => boolean;

const upgraders = new WeakMap<Server, Upgrader[]>();

/** Once a server has a listener for upgrades, Node leaves all of them to it, so ours must also end those that nobody wants. */
export function onUpgrade(server: Server, upgrader: Upgrader): void {
  const ours = upgraders.get(server) ?? [];
  upgraders.set(server, ours);
  if (ours.push(upgrader) > 1) return;
  server.on("upgrade", (request, stream, head) => {
    const isSocket = request.headers.upgrade?.toLowerCase() === "websocket";
    if (isSocket && ours.some((takes) => takes(request, stream, head))) return;
    if (server.listenerCount("upgrade") > 1) return;
    if (isSocket) refuseUpgrade(request, stream, new InputError("not_found", "not found"));
    else declineUpgrade(server, request, stream, head);
  });
}
