import type { Db } from "mongodb";
import { InputError, messageOf } from "../base/errors.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { HEARTBEAT_MS, type Heartbeat, heartbeats } from "../mongo/heartbeats.js";
import type { Engine } from "../query/engine.js";
import type { Config } from "../server/config/keys.js";
import { VERSION } from "../version.js";
import { signalOf } from "./formats.js";

const TIMEOUT_MS = 10_000;
const SILENT_AFTER_MS = 4 * HEARTBEAT_MS;
const MAX_COLLECTORS = 200;

/** A database that doesn't answer is part of the report, and no error. */
export function statusRoute(engine: Engine, config: Config): Route {
  return {
    method: "GET",
    path: "/1.0/status",
    access: "read",
    async handle(request, response) {
      const report = await engine.run(signalOf(response), () => survey(engine.db), TIMEOUT_MS).catch(outage);
      // In Cube's Node API, http-port is the port of whichever server is being run.
      const port = config["http-port"];
      const collectorPort = port && port !== request.socket.localPort ? port : null;
      sendJson(response, { version: VERSION, collectorPort, ...report });
    },
  };
}

async function survey(db: Db): Promise<object> {
  const began = performance.now();
  const { version } = await db.command({ buildInfo: 1 });
  const pingMs = Math.round((performance.now() - began) * 10) / 10;
  const [{ dataSize, storageSize, indexSize, fsTotalSize, fsUsedSize }, beats] = await Promise.all([
    db.stats(),
    heartbeats(db).find().sort({ at: -1 }).limit(MAX_COLLECTORS).toArray(),
  ]);
  return {
    database: {
      status: "ok",
      name: db.databaseName,
      version,
      pingMs,
      bytes: Number(dataSize),
      diskBytes: Number(storageSize) + Number(indexSize),
      freeBytes: fsTotalSize ? Number(fsTotalSize) - Number(fsUsedSize) : null,
    },
    collectors: beats.sort((a, b) => a.host.localeCompare(b.host) || a._id.localeCompare(b._id)).map(collectorOf),
  };
}

function collectorOf({ _id: id, host, at, stopped, eventsPerSecond, health }: Heartbeat): object {
  const state = stopped ? "stopped" : Date.now() - at.getTime() > SILENT_AFTER_MS ? "silent" : "running";
  return { id, host, at, state, eventsPerSecond, health };
}

function outage(error: unknown): object {
  const { status, details } = error instanceof InputError ? error : { status: 500, details: { message: undefined } };
  const cause = status === 504 ? `no answer in ${TIMEOUT_MS / 1000} s` : (details.message ?? messageOf(error));
  return { database: { status: "unavailable", error: cause }, collectors: [] };
}
