import { once } from "node:events";
import { connect, createServer } from "node:net";
import { freePort } from "./scratch.js";

/** A TCP relay to a mongod, which can break one connection or all of them. */
export class Relay {
  #clients = new Set();
  #trap;

  static async start(target) {
    const relay = Object.assign(new Relay(), { port: await freePort() });
    relay.server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => relay.#carry(client, target));
    await once(relay.server.listen(relay.port, "127.0.0.1"), "listening");
    return relay;
  }

  /**
   * Resolves to the client's end of the next connection for which `test(bytes, client)` holds. Neither those bytes nor
   * any later ones are passed on, so it stays silent unless the caller closes it.
   */
  trap(test) {
    return new Promise((resolve) => {
      this.#trap = { test, resolve };
    });
  }

  cutAll() {
    for (const client of this.#clients) client.destroy();
  }

  close() {
    this.server.close();
    this.cutAll();
  }

  #carry(client, target) {
    const server = connect({ port: target, host: "127.0.0.1", noDelay: true }).on("error", () => client.destroy());
    this.#clients.add(client);
    client.on("error", () => {}).on("end", () => client.end());
    client.on("close", () => this.#clients.delete(client) && server.destroy());
    server.pipe(client);
    client.on("data", (bytes) => {
      if (!this.#trap?.test(bytes, client)) return server.write(bytes);
      server.destroy();
      this.#trap.resolve(client.removeAllListeners("data").pause());
      this.#trap = undefined;
    });
  }
}

/** A collector of the rig's that reaches a new database through a relay. `query` ends its MongoDB URL. */
export async function collectorBehindRelay(t, rig, config, query = "") {
  const { db } = rig.mongod.database();
  const relay = await Relay.start(rig.mongod.port);
  t.after(() => relay.close());
  const url = `mongodb://127.0.0.1:${relay.port}/${db.databaseName}${query}`;
  const { collector } = await rig.own(t, { "mongo-url": url, ...config });
  return { db, relay, collector };
}
