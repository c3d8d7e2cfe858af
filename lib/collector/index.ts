import { resolve } from "node:path";
import { BodyReader } from "../http/body.js";
import { MetaEvents } from "../mongo/meta-events.js";
import { SchemaRegistry } from "../schemas/registry.js";
import { schemaRoutes } from "../schemas/routes.js";
import { openApiRoute, pageScriptRoute } from "../server/built-files.js";
import type { Context } from "../server/context.js";
import { requestRecorder } from "../server/request-recorder.js";
import type { Server } from "../server/server.js";
import { Quarantine } from "../spool/quarantine.js";
import { Spool } from "../spool/spool.js";
import { adminRoutes } from "./admin.js";
import { type Health, healthOf } from "./health.js";
import { startHeartbeat } from "./heartbeat.js";
import { Horizons } from "./intake/horizons.js";
import { Intake } from "./intake/intake.js";
import { KnownTypes } from "./intake/known-types.js";
import { schemaCheck } from "./intake/schema-check.js";
import { Statistics } from "./intake/statistics.js";
import { monitoringRoutes } from "./monitoring.js";
import { ningSources } from "./ning/index.js";
import { openSinks, sinkNames } from "./sinks/index.js";
import { Pump } from "./sinks/pump.js";
import { collectdRoute } from "./sources/collectd.js";
import { eventRoutes } from "./sources/http.js";
import { otlpSource } from "./sources/otlp/index.js";
import { statsdDatagrams } from "./sources/statsd.js";
import { eventDatagrams } from "./sources/udp.js";
import { SocketSource } from "./sources/websocket.js";
import { storedIdsRoute } from "./stored-ids.js";
import { listenOnUdp } from "./tokenless.js";

export async function openCollector(context: Context): Promise<Server> {
  const { config, log } = context;
  const spool = await Spool.open(resolve(config["data-dir"], "spool"), {
    readers: sinkNames(config),
    maxBytes: config["spool-max-bytes"],
    report: (message) => log.warnSparingly("spool", message, message),
  });
  return assemble(context, spool).catch(async (error) => {
    // Its lock would keep a program that embeds us from starting again.
    await spool.close();
    throw error;
  });
}

/** Puts the sources before the spool, and the sinks behind it. */
async function assemble(context: Context, spool: Spool): Promise<Server> {
  const { config, log, store } = context;
  const quarantine = await Quarantine.open(resolve(config["data-dir"], "quarantine"), config["quarantine-max-bytes"]);
  const schemas = await SchemaRegistry.open(store, resolve(config["data-dir"], "schemas.json"), log);
  const sinks = await openSinks(context, spool, schemas).catch((error) => {
    schemas.close();
    throw error;
  });
  const pumpParts = { spool, quarantine, log, timeoutMs: config["acknowledge-timeout"] };
  const mongo = await Pump.start(sinks[0], pumpParts, resolve(config["data-dir"], "deferred"));
  const pumps = [mongo, ...(await Promise.all(sinks.slice(1).map((sink) => Pump.start(sink, pumpParts))))];

  const types = new KnownTypes(store, config["max-types"], () => mongo.report().backlogBytes === 0);
  await types.refresh();
  const statistics = new Statistics();
  const intake = new Intake({
    spool,
    types,
    statistics,
    log,
    rules: {
      requireTime: config["require-time"],
      propertyNames: config["property-names"],
      maxNesting: config["max-nesting"],
      maxTypeLength: config["max-type-length"],
    },
    blobThreshold: config["blob-threshold"],
    horizons: new Horizons(store),
    schemas: schemaCheck(schemas, statistics.registry, log),
    isBackedUp: (type) => mongo.deferredBytes(type) >= config["spool-max-bytes"],
    stored: (end) => config.acknowledge === "stored" && mongo.delivered(end),
  });

  const bodies = new BodyReader(config["max-body-bytes"]);
  const socketSource = new SocketSource(intake);
  const datagrams = eventDatagrams(intake);
  const otlp = otlpSource(context, intake, bodies);
  const meta = config["meta-events"] ? new MetaEvents(store.db, log) : undefined;
  const ning = ningSources(context, { intake, bodies, schemas, spool, quarantine });
  const health = (): Health =>
    healthOf({ spool, spoolMaxBytes: config["spool-max-bytes"], pumps, quarantine, statistics });
  const stopHeartbeat = startHeartbeat(store, spool.id, health);

  return {
    routes: [
      ...eventRoutes(intake, bodies),
      storedIdsRoute(store, bodies, spool, mongo),
      collectdRoute(intake, bodies),
      ...otlp.routes,
      ...ning.routes,
      pageScriptRoute(),
      openApiRoute("collector", context),
      ...schemaRoutes(schemas, bodies),
      ...monitoringRoutes(health, statistics.registry),
      ...adminRoutes({ spool, pumps, quarantine, health }),
    ],
    sockets: [socketSource],
    datagrams,
    onRequest: requestRecorder(meta),
    async listen(opened) {
      await listenOnUdp(context, datagrams, opened);
      await listenOnUdp(context, statsdDatagrams(intake), opened, "statsd-port");
      await otlp.listen(opened);
      await ning.listen(opened);
    },
    async close() {
      await Promise.all([socketSource.close(), datagrams.settled(), meta?.close()]);
      await Promise.all(pumps.map((pump) => pump.close()));
      types.close();
      schemas.close();
      await stopHeartbeat();
      await spool.close();
    },
  };
}
