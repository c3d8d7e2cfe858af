import assert from "node:assert/strict";
import { after } from "node:test";
import { stringifyJson } from "#lib/json/json.js";
import { Mongod } from "../../support/mongod.js";
import { startCollector, startEvaluator } from "../../support/servers.js";
import { openSocket } from "../../support/sockets.js";

export const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
/** A Sunday. */
export const T0 = Date.UTC(2020, 2, 1);
export const iso = (time) => new Date(time).toISOString();

/** Asks one evaluator. Numbers given as `start` and `stop` are sent as ISO 8601. */
export class Asker {
  constructor(server, headers) {
    this.server = server;
    this.headers = headers;
  }

  send(method, path, parameters = {}) {
    const spell = ([name, value]) => [
      name,
      /^(start|stop)$/.test(name) && typeof value === "number" ? iso(value) : value,
    ];
    const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
    return this.server.request(method, `${path}?${new URLSearchParams(given.map(spell))}`, undefined, this.headers);
  }

  async ok(method, path, parameters) {
    const reply = await this.send(method, path, parameters);
    assert.equal(reply.status, 200, reply.text);
    return reply.body;
  }

  /** By default, the day of T0 as one bucket. */
  metric(expression, parameters) {
    return this.ok("GET", "/1.0/metric", { expression, start: T0, stop: T0 + DAY, step: DAY, ...parameters });
  }

  async values(expression, parameters) {
    return (await this.metric(expression, parameters)).map(({ value }) => value);
  }

  /** Where the parts of the answer came from, but for the empty ones. */
  async sources(expression, parameters) {
    const { explain } = await this.metric(expression, { ...parameters, explain: 1 });
    return [...new Set(explain.map(({ source }) => source))].filter((source) => source !== "empty");
  }

  events(expression, parameters) {
    return this.ok("GET", "/1.0/event", { expression, ...parameters });
  }

  socket(name) {
    return openSocket(`${this.server.wsUrl}/1.0/${name}/get`, { headers: this.headers });
  }
}

/** A mongod, a collector and an evaluator for one file of tests. */
export async function startStack(config = {}, mongodOptions) {
  const mongod = await Mongod.start(mongodOptions);
  const { db, url } = mongod.database();
  const servers = [];
  const start = async (starter, extra, options) => {
    const server = await starter({ "mongo-url": url, ...config, ...extra }, options);
    servers.push(server);
    return server;
  };
  after(async () => {
    await Promise.all(servers.map((server) => server.kill()));
    await mongod.stop();
  });
  const newCollector = (extra) => start(startCollector, extra);
  const newEvaluator = async (extra, options) => new Asker(await start(startEvaluator, extra, options));
  const [collector, ask] = await Promise.all([newCollector(), newEvaluator()]);
  /** Each row is `[milliseconds after T0, data, id]`. */
  const put = (type, rows, through = collector) =>
    through.put(stringifyJson(rows.map(([offset, data, id]) => ({ type, time: iso(T0 + offset), data, id }))));
  return { mongod, db, collector, ask, put, newCollector, newEvaluator };
}

/** A socket's messages up to and with the first that `isLast` accepts. */
export async function messagesUntil(socket, isLast) {
  const messages = [];
  do messages.push(await socket.next());
  while (!isLast(messages.at(-1), messages.length));
  return messages;
}

/** The operations that MongoDB is asked for while the work runs. */
export async function operationsDuring(db, work) {
  await db.command({ profile: 2 });
  await work();
  await db.command({ profile: 0 });
  const operations = await db.collection("system.profile").find({ appName: "cuboid" }).toArray();
  await db.collection("system.profile").drop();
  return operations;
}
