import type { Request } from "express";
import { InputError } from "../../base/errors.js";
import type { BodyReader } from "../../http/body.js";
import { type Listener, listenOn } from "../../http/listener.js";
import type { Route } from "../../http/service.js";
import { queryOf } from "../../http/target.js";
import { excerpt } from "../../json/json.js";
import type { SchemaRegistry } from "../../schemas/registry.js";
import type { Context } from "../../server/context.js";
import type { Quarantine } from "../../spool/quarantine.js";
import type { Spool } from "../../spool/spool.js";
import { adminRoute } from "../admin.js";
import type { Intake } from "../intake/intake.js";
import { tokenlessAccess } from "../tokenless.js";
import { FILTER_LISTS, type FilterList, Filters } from "./filters.js";
import { NingIntake } from "./intake.js";
import { ningRoutes } from "./routes.js";
import { listenForScribe } from "./scribe-listener.js";
import { SCRIBE_ORIGIN, ScribeService } from "./scribe-service.js";

interface NingParts {
  intake: Intake;
  bodies: BodyReader;
  schemas: SchemaRegistry;
  spool: Spool;
  quarantine: Quarantine;
}

interface NingSources {
  routes: Route[];
  listen(opened: (listener: Listener) => void): Promise<void>;
}

/** Assembles the ways in of Ning's Collector. */
export function ningSources(context: Context, { intake, bodies, schemas, spool, quarantine }: NingParts): NingSources {
  const { config, log } = context;
  const filters = new Filters((list) => config[`filter-${list}`], config["filter-name-included"]);
  const ningIntake = new NingIntake({
    intake,
    nameFields: (type, data) => schemas.get(type)?.fields.named(data) ?? data,
    keep: (source, reason, input) => quarantine.keepUnreadable(source, reason, input),
  });
  const maxBodyBytes = config["max-body-bytes"];
  return {
    routes: [...ningRoutes({ intake, ningIntake, filters, bodies, maxBodyBytes }), ...filterRoutes(filters)],
    async listen(opened) {
      const port = config["scribe-port"];
      const allows = port === null ? undefined : tokenlessAccess(context, "Scribe");
      if (port === null || !allows) return;
      const service = new ScribeService(intake, ningIntake, () => spool.unavailableReason);
      const bind = (host: string, port: number) =>
        listenForScribe(service, {
          host,
          port,
          maxFrameBytes: maxBodyBytes,
          frameTimeout: config["request-timeout"],
          allows,
          failed: (error) => intake.note("refused", SCRIBE_ORIGIN, error),
        });
      opened(await listenOn({ host: config.host, port, key: "scribe-port" }, log, bind));
    },
  };
}

/** Changes hold until the collector stops, as those through Ning's JMX did. */
function filterRoutes(filters: Filters): Route[] {
  const chosen = (request: Request): [FilterList, string] => {
    const list = FILTER_LISTS.find((name) => name === request.params.list);
    const pattern = queryOf(request).get("pattern");
    if (!list) throw new InputError("not_found", `not found: the lists of filters are ${FILTER_LISTS.join(", ")}`);
    if (!pattern) throw new InputError("invalid_parameter", "invalid pattern: give a regular expression as ?pattern=");
    return [list, pattern];
  };
  return [
    adminRoute("GET", "/admin/filters", () => filters.patterns),
    adminRoute("POST", "/admin/filters/:list", (request) => {
      filters.add(...chosen(request));
      return filters.patterns;
    }),
    adminRoute("DELETE", "/admin/filters/:list", (request) => {
      const [list, pattern] = chosen(request);
      if (!filters.remove(list, pattern))
        throw new InputError("not_found", `not found: ${list} has no pattern ${excerpt(pattern)}`);
      return filters.patterns;
    }),
  ];
}
