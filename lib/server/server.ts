import type { DatagramHandler } from "../http/datagrams.js";
import type { Listener } from "../http/listener.js";
import type { Service } from "../http/service.js";
import type { Context } from "./context.js";

/** A service that may also listen on ports that don't speak HTTP. */
export interface Server extends Service {
  /** Opens those ports. It is handed each as it opens, to close it later. */
  listen?(opened: (listener: Listener) => void): Promise<void>;
  /** What its UDP port hands datagrams to. */
  readonly datagrams?: DatagramHandler;
}

export interface ServerKind {
  /** The setting that holds its HTTP port. */
  portKey: "http-port" | "evaluator-port";
  /** Each is imported on demand, so that a process loads only what it runs. */
  open(context: Context): Promise<Server>;
}
