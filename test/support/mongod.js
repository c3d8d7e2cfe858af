import { MongoClient } from "mongodb";
import { findMongod } from "#lib/mongo/embedded/binary.js";
import { Child } from "./child.js";
import { freePort, scratchFolder } from "./scratch.js";

const SMALL = ["--wiredTigerCacheSizeGB", "0.25"];

/** A real mongod on loopback, with a folder of its own, that can be killed, frozen and started again. */
export class Mongod {
  #databases = 0;

  /** A mongod that is not running yet. */
  static async prepare({ args = SMALL, clientOptions = {}, path } = {}) {
    path ??= (await findMongod(console.error)).path;
    const port = await freePort();
    const url = `mongodb://127.0.0.1:${port}`;
    const client = new MongoClient(url, { directConnection: true, fieldsAsRaw: Object.create(null), ...clientOptions });
    return Object.assign(new Mongod(), { path, args, port, url, client, folder: scratchFolder() });
  }

  static async start(options) {
    return (await Mongod.prepare(options)).start();
  }

  async start() {
    const args = ["--port", this.port, "--bind_ip", "127.0.0.1", "--dbpath", this.folder, "--nounixsocket", "--quiet"];
    this.child = new Child(this.path, [...args, "--setParameter", "enableTestCommands=1", ...this.args]);
    await this.child.printed((text) => text.includes("Waiting for connections"));
    this.child.process.stdout.removeAllListeners("data").resume();
    return this;
  }

  /** A new, empty database: the driver's `db`, and the `url` to give a server as mongo-url. */
  database() {
    const name = `test${++this.#databases}`;
    return { db: this.client.db(name), url: `${this.url}/${name}` };
  }

  /** Switches one of MongoDB's own fail points. `mode` is "alwaysOn", "off" or `{times}`. */
  failPoint(name, mode, data = {}) {
    return this.client.db("admin").command({ configureFailPoint: name, mode, data });
  }

  kill() {
    return this.child?.kill();
  }

  freeze() {
    this.child.process.kill("SIGSTOP");
  }

  thaw() {
    this.child.process.kill("SIGCONT");
  }

  async stop() {
    if (this.child?.alive) this.thaw();
    this.relay?.close();
    await this.client.close();
    await this.kill();
  }
}
