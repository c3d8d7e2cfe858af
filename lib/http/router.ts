import { type NextFunction, type Request, type Response, Router } from "express";
import { InputError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import type { Guard } from "./guard.js";
import { publicError, sendError } from "./replies.js";
import type { Route, Service } from "./service.js";
import { loggableTarget } from "./target.js";

/** A service's HTTP routes, each behind the guard. What matches none is passed on. */
export function serviceRouter(service: Service, guard: Guard, log: Log): Router {
  const router = Router({ caseSensitive: true });
  for (const route of service.routes) {
    const method = route.method.toLowerCase() as Lowercase<Route["method"]>;
    router[method](route.path, async (request, response, next) => {
      if (route.matches && !route.matches(request)) return next();
      if (log.showsDebug) logWhenAnswered(request, response, log);
      shareWithPage(request, response, route, guard);
      try {
        const caller = guard.admit(request, route);
        service.onRequest?.(request, request.method, caller, route);
        await route.handle(request, response, caller, next);
      } catch (error) {
        if (!route.refuse || request.socket.destroyed) throw error;
        await route.refuse(request, response, publicError(error, log));
      }
    });
  }
  for (const route of service.routes) {
    router.options(route.path, (request, response, next) => {
      const method = request.headers["access-control-request-method"] ?? route.method;
      if (method !== route.method || route.matches) return next();
      if (!shareWithPage(request, response, route, guard)) {
        throw new InputError("forbidden", "forbidden: this site's pages can't use this route; see cors-origins");
      }
      response.writeHead(204, {
        "Access-Control-Allow-Methods": method,
        "Access-Control-Allow-Headers": request.headers["access-control-request-headers"] ?? "Content-Type",
        "Access-Control-Allow-Private-Network": "true",
        "Access-Control-Max-Age": 7200,
      });
      response.end();
    });
  }
  return router.use((error: unknown, request: Request, response: Response, _next: NextFunction) => {
    if (!request.socket.destroyed) sendError(request, response, publicError(error, log));
  });
}

function logWhenAnswered(request: Request, response: Response, log: Log): void {
  const began = performance.now();
  response.once("close", () => {
    const outcome = response.writableFinished ? response.statusCode : "cut off";
    log.debug(
      () => `${request.method} ${loggableTarget(request)} ${outcome} in ${Math.round(performance.now() - began)} ms`,
    );
  });
}

function shareWithPage(request: Request, response: Response, route: Route, guard: Guard): boolean {
  response.setHeader("X-Content-Type-Options", "nosniff");
  if (!route.anyPage) response.setHeader("Vary", "Origin");
  if (!guard.sharesWithPage(request, route)) return false;
  const { origin } = request.headers;
  // sendBeacon always sends credentials, with which browsers refuse a wildcard. No route that reads may allow them.
  const allowsCredentials = origin && route.anyPage && route.access === "write";
  response.setHeader("Access-Control-Allow-Origin", allowsCredentials ? origin : "*");
  if (allowsCredentials) response.setHeader("Access-Control-Allow-Credentials", "true").setHeader("Vary", "Origin");
  if (origin) response.setHeader("Access-Control-Expose-Headers", "*");
  return true;
}
