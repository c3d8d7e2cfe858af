import { resolve } from "node:path";
import { messageOf, SetupError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { isLoopback } from "../http/addresses.js";
import { type Listener, listen } from "../http/listener.js";
import { openStore } from "../mongo/store.js";
import type { Config } from "./config/keys.js";
import type { ServerKind } from "./server.js";

export interface Running {
  /** Where each server listens, by its name. */
  readonly urls: ReadonlyMap<string, string[]>;
  /** Finishes what is in flight and lets go of the database. */
  stop(): Promise<void>;
}

/** Opens the database and runs the servers on it. If one can't start, all that was opened is closed again. */
export async function runServers(kinds: Record<string, ServerKind>, config: Config, log: Log): Promise<Running> {
  const listeners: Listener[] = [];
  const parts: { close(): Promise<void> }[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(listeners.splice(0).map((listener) => listener.close()));
    for (const part of parts.splice(0).reverse()) await part.close();
  };

  try {
    const store = await openStore(config, log);
    parts.push(store);
    const ports = new Map<string, number>();
    const context = { config, log, store, ports };
    const urls = new Map<string, string[]>();
    for (const [name, { open, portKey }] of Object.entries(kinds)) {
      const server = await open(context);
      parts.push(server);
      const first = listeners.length;
      const port = config[portKey];
      if (port !== null) listeners.push(await listen(server, portKey, port, config, log));
      if (port !== null) ports.set(name, Number(new URL(listeners[first].url).port) || port);
      await server.listen?.((listener) => listeners.push(listener));
      urls.set(
        name,
        listeners.slice(first).map(({ url }) => url),
      );
    }
    announce(urls, config, log);
    return { urls, stop };
  } catch (error) {
    await stop();
    const dataDir = resolve(config["data-dir"]);
    // Node's errors for files and sockets carry a system call, and all of ours are in data-dir.
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new SetupError(`can't use data-dir ${dataDir} (${messageOf(error)}); choose another with --data-dir`);
  }
}

function announce(urls: Running["urls"], config: Config, log: Log): void {
  const local = isLoopback(config.host);
  const reach = local ? " (this machine only; --host 0.0.0.0 listens more widely)" : "";
  for (const [server, addresses] of urls) {
    const state = addresses.length ? `listening on ${addresses.join(" and ")}${reach}` : "running without a port";
    log.info(`${server} ${state}`, { server, urls: addresses });
  }
  if (!local && config.tokens.length === 0) {
    log.warn(`listening on ${config.host} without tokens: whoever can connect can write and read every event`);
  }
}
