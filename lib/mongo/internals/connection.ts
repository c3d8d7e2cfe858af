import type { Socket } from "node:net";
import * as internals from "mongodb/lib/cmap/connection.js";

const { Connection } = internals as { Connection: new (socket: Socket, options: object) => object };

/**
 * The driver waits for a large write's "drain" or "error", and so for ever if the socket closes with neither: when the
 * server hangs up first, or the driver itself gives up on it. Woken, it finds the connection closed and throws.
 * The class is internal, which is why package.json pins the driver's version exactly.
 */
export class WakingConnection extends Connection {
  constructor(socket: Socket, options: object) {
    super(socket, options);
    socket.once("close", () => socket.emit("drain"));
  }
}
