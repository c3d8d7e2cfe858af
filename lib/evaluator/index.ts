import type { Service } from "../http/service.js";
import { staticRoute } from "../http/static-files.js";
import { MetaEvents } from "../mongo/meta-events.js";
import { Builder } from "../query/builder/builder.js";
import { Engine } from "../query/engine.js";
import { openApiRoute } from "../server/built-files.js";
import type { Context } from "../server/context.js";
import { metricsRoute } from "../server/prometheus.js";
import { requestRecorder } from "../server/request-recorder.js";
import { adminRoutes } from "./admin-routes.js";
import { Alerts } from "./alerts/index.js";
import { boardRoutes } from "./boards.js";
import { dashboardRoutes } from "./dashboard-routes.js";
import { registryFor } from "./monitoring.js";
import { queryRoutes } from "./query-routes.js";
import { querySockets } from "./query-sockets.js";
import { statusRoute } from "./status-route.js";
import { Upkeep } from "./upkeep.js";

export async function openEvaluator(context: Context): Promise<Service> {
  const { config, log, store } = context;
  const meta = config["meta-events"] ? new MetaEvents(store.db, log) : undefined;
  const engine = new Engine(store, config, log, (expression, ms) => meta?.compute(expression, ms));
  const upkeep = new Upkeep(engine, config["upkeep-interval"]);
  const builder = config["build-columns"] ? new Builder(engine, store.address) : undefined;
  engine.onUnbuilt = (type) => builder?.wake(type);
  const alerts = new Alerts(engine, config);
  const registry = registryFor(engine, builder);
  alerts.register(registry);
  const pages = config["static-dir"] ? [staticRoute(config["static-dir"])] : [];

  return {
    routes: [
      ...queryRoutes(engine),
      ...adminRoutes(engine, upkeep),
      ...boardRoutes(engine),
      ...alerts.routes,
      statusRoute(engine, config),
      metricsRoute(registry),
      openApiRoute("evaluator", context),
      ...pages,
      ...dashboardRoutes(),
    ],
    sockets: querySockets(engine),
    onRequest: requestRecorder(meta),
    async close() {
      upkeep.stop();
      await Promise.all([builder?.stop(), alerts.close()]);
      await meta?.close();
    },
  };
}
