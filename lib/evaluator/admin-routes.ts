import { InputError } from "../base/errors.js";
import type { Caller } from "../http/caller.js";
import { sendJsonEventually } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { listTypes } from "../mongo/collections.js";
import { reportOn } from "../mongo/type-report.js";
import { withReady } from "../query/builder/backlog.js";
import type { Engine } from "../query/engine.js";
import type { Query } from "../query/query.js";
import {
  addIndex,
  clearCache,
  deleteByExpression,
  deleteType,
  dropIndex,
  listIndexes,
  setCacheSize,
  setRetention,
} from "./admin-actions.js";
import { signalOf } from "./formats.js";
import type { Parameters } from "./parameters.js";
import { parametersOf, typesFor } from "./query-routes.js";
import type { Upkeep } from "./upkeep.js";

const TYPE = "/1.0/admin/types/:type";

export function adminRoutes(engine: Engine, upkeep: Upkeep): Route[] {
  const { db } = engine;
  const report = async (query: Query, type: string) =>
    withReady(query, await reportOn(db, type, engine.settings["cache-size"]));

  /** An action may take as long as it needs. */
  const route = (
    method: Route["method"],
    path: string,
    act: (query: Query, given: Parameters, caller: Caller, type: unknown) => Promise<unknown>,
  ): Route => ({
    method,
    path,
    access: "admin",
    async handle(request, response, caller) {
      const given = parametersOf(request);
      await sendJsonEventually(
        response,
        engine.run(signalOf(response), (query) => act(query, given, caller, request.params.type), 0),
      );
    },
  });

  const typeRoute = (
    method: Route["method"],
    below: string,
    act: (engine: Engine, type: string, given: Parameters, query: Query) => Promise<unknown>,
  ): Route =>
    route(method, TYPE + below, async (query, given, caller, name) => {
      const type = given.type(name);
      caller.requireType(type);
      if (!(await listTypes(db)).includes(type))
        throw new InputError("not_found", `not found: there is no type ${type}`);
      return act(engine, type, given, query);
    });

  return [
    route("GET", "/1.0/admin/types", async (query, _, caller) =>
      Promise.all((await typesFor(engine, caller)).map((type) => query.withScanSlot(() => report(query, type)))),
    ),
    typeRoute("GET", "", (_, type, _given, query) => report(query, type)),
    typeRoute("DELETE", "", deleteType),
    typeRoute("GET", "/indexes", listIndexes),
    typeRoute("PUT", "/indexes", addIndex),
    typeRoute("DELETE", "/indexes", dropIndex),
    typeRoute("PUT", "/retention", (_, type, given) => setRetention(engine, type, given).finally(() => upkeep.wake())),
    typeRoute("PUT", "/cache", setCacheSize),
    typeRoute("DELETE", "/cache", clearCache),
    route("DELETE", "/1.0/admin/events", deleteByExpression),
  ];
}
