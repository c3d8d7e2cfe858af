import type { Db } from "mongodb";
import { emitter } from "./client/emitter.js";
import { server } from "./cube-api/cube-server.js";
import { type Endpoints, endpoint } from "./cube-api/endpoints.js";
import { type Middleware, middleware } from "./cube-api/middleware.js";
import type { ServerOptions } from "./cube-api/options.js";
import { register } from "./cube-api/registration.js";

export { type Emitter, EmitterError, type EmitterOptions, type EventInput } from "./client/emitter.js";
export type { CubeServer } from "./cube-api/cube-server.js";
export type { Endpoint, Endpoints, HttpHandler, MessageHandler, Reply } from "./cube-api/endpoints.js";
export type { Middleware, ServerOptions };
export { emitter, endpoint, server };

/** The collector or the evaluator, as a part of your own program. */
export interface Part {
  /** Adds its routes to a `server`. Assign it to that server's `register`, or call it from there. */
  register(db: Db, endpoints: Endpoints): void;
  /** Opens it for an Express app. */
  middleware(options?: ServerOptions): Promise<Middleware>;
}

function part(name: string): Part {
  return {
    register: (_db, endpoints) => register(name, endpoints),
    middleware: (options = {}) => middleware(name, options),
  };
}

export const collector: Part = part("collector");
export const evaluator: Part = part("evaluator");

export default { collector, emitter, endpoint, evaluator, server };
