import { EventEmitter, once } from "node:events";
import { connect, createServer } from "node:net";
import { BSON } from "mongodb";

const OP_MSG = 2013;
const COMMAND = /(find|collection|insert|update|delete|findAndModify)\0.{4}\w+_(events|columns|metrics)\0/s;
const UNAUTHORIZED = { ok: 0, code: 13, errmsg: "refused by the test" };

function refusalOf(request) {
  const reply = Buffer.concat([Buffer.alloc(21), BSON.serialize(UNAUTHORIZED)]);
  for (const [at, value] of [reply.length, 0, request.readInt32LE(4), OP_MSG].entries())
    reply.writeInt32LE(value, 4 * at);
  return reply;
}

/** A TCP relay to a mongod. While a task runs, its commands on a type's collections pass only one step at a time. */
export class Gate {
  /** Whether a command, named as "update columns" is, gets an error and never reaches the mongod. */
  refuses = () => false;
  #held = [];
  #task;
  #changes = new EventEmitter();

  static async open(target) {
    const gate = new Gate();
    const server = createServer({ noDelay: true }, (client) => gate.#carry(client.unref(), target)).unref();
    await once(server.listen(0, "127.0.0.1"), "listening");
    return Object.assign(gate, { url: `mongodb://127.0.0.1:${server.address().port}` });
  }

  get isBusy() {
    return this.#task !== undefined;
  }

  /** The command that the next step lets through. */
  get next() {
    return this.#held[0]?.name;
  }

  /** Runs the task up to its first command. */
  start(work) {
    const task = { isOver: false };
    [this.#task, this.refuses] = [task, () => false];
    task.result = work().finally(() => {
      task.isOver = true;
      this.#changes.emit("change");
    });
    task.result.catch(() => {});
    return this.#settle();
  }

  /** Lets one command through, and runs the task up to its next. Throws if the task does. */
  async step() {
    await this.#held.shift().pass();
    await this.#settle();
  }

  async finish() {
    while (this.isBusy) await this.step();
  }

  /** As if its process had died: nothing more of the task reaches the mongod. */
  async kill() {
    this.refuses = () => true;
    if (this.#task) this.#task.result = undefined;
    await this.finish();
  }

  async #settle() {
    while (!this.#task.isOver && this.#held.length === 0) await once(this.#changes, "change");
    if (!this.#task.isOver) return;
    const { result } = this.#task;
    this.#task = undefined;
    for (const { pass } of this.#held.splice(0)) await pass();
    await result;
  }

  #carry(client, target) {
    const server = connect({ port: target, host: "127.0.0.1", noDelay: true }).unref();
    for (const socket of [client, server])
      socket.on("error", () => {}).on("close", () => [client, server].map((either) => either.destroy()));
    server.pipe(client);
    let received = Buffer.alloc(0);
    client.on("data", (bytes) => {
      received = Buffer.concat([received, bytes]);
      while (received.length >= 4 && received.length >= received.readInt32LE()) {
        this.#admit(received.subarray(0, received.readInt32LE()), client, server);
        received = received.subarray(received.readInt32LE());
      }
    });
  }

  #admit(request, client, server) {
    const [, command, collection] = COMMAND.exec(request.toString("latin1")) ?? [];
    // Only getMore names its collection so.
    const name = `${command === "collection" ? "find" : command} ${collection}`;
    const pass = () =>
      new Promise((resolve) => {
        if (server.destroyed) resolve();
        else if (command && this.refuses(name)) client.write(refusalOf(request), resolve);
        else {
          const done = () => resolve(server.off("close", done).off("data", done));
          server.on("close", done).on("data", done).write(request);
        }
      });
    if (!command || !this.#task) return pass();
    this.#held.push({ name, pass });
    this.#changes.emit("change");
  }
}
