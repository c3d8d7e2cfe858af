import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { withoutCredentials } from "../base/log.js";
import type { Route } from "../http/service.js";
import type { Context } from "./context.js";

function builtFileRoute(path: string, file: string, type: string): Route {
  const content = readFileSync(new URL(`../${file}`, import.meta.url));
  const headers = { "Content-Type": type, "Cache-Control": "public, max-age=3600" };
  return {
    method: "GET",
    path,
    access: "public",
    anyPage: true,
    handle: (_request, response) => void response.writeHead(200, headers).end(content),
  };
}

/** The script with which web pages send events. */
export const pageScriptRoute = (): Route =>
  builtFileRoute("/cuboid.js", "client/browser/cuboid.js", "text/javascript; charset=utf-8");

/** Its header `Cuboid-Servers` lets a command that was given one server's address find the other. */
export function openApiRoute(self: "collector" | "evaluator", { config, store, ports }: Context): Route {
  const route = builtFileRoute("/openapi.json", "openapi.json", "application/json");
  const { url, database } = store.address;
  // Whatever listens on the other port may belong to another store.
  const fingerprint = hash("sha256", `${withoutCredentials(url).split("?")[0]} ${database}`).slice(0, 12);
  return {
    ...route,
    handle(request, response, ...rest) {
      const collector = ports.get("collector") ?? config["http-port"];
      const evaluator = ports.get("evaluator") ?? config["evaluator-port"];
      response.setHeader(
        "Cuboid-Servers",
        `self=${self}&collector=${collector}&evaluator=${evaluator}&store=${fingerprint}`,
      );
      return route.handle(request, response, ...rest);
    },
  };
}
