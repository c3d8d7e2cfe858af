import type { Request, Response } from "express";
import { InputError } from "../base/errors.js";
import { type BodyReader, bodyText } from "../http/body.js";
import type { Caller } from "../http/caller.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { excerpt, parseJson } from "../json/json.js";
import type { Json } from "../json/value.js";
import { importedSchemas } from "./goodwill.js";
import type { SchemaRegistry } from "./registry.js";
import { readSchema } from "./schema.js";

const MAX_SCHEMAS_BYTES = 4 * 2 ** 20;

export function schemaRoutes(registry: SchemaRegistry, bodies: BodyReader): Route[] {
  const readJson = async (request: Request, response: Response): Promise<Json> => {
    const body = await bodies.read(request, response);
    if (body.length > MAX_SCHEMAS_BYTES)
      throw new InputError("body_too_large", "body too large: send at most 4 MiB of schemas");
    return parseJson(bodyText(request, body));
  };
  const typeIn = ({ params }: Request, caller: Caller): string => {
    caller.requireType(String(params.type));
    return String(params.type);
  };
  const missing = (type: string): never => {
    throw new InputError("not_found", `not found: the type ${excerpt(type)} has no schema`);
  };

  return [
    route("GET", "", (_request, _response, caller) => ({
      schemas: registry.schemas.filter(({ type }) => caller.mayUse(type)),
    })),
    route("POST", "", async (request, response, caller) => {
      const schemas = importedSchemas(await readJson(request, response));
      for (const { type } of schemas) caller.requireType(type);
      await registry.save(schemas);
      return { saved: schemas.map(({ type }) => type) };
    }),
    route("GET", "/:type", (request, _response, caller) => {
      const type = typeIn(request, caller);
      return registry.get(type)?.schema ?? missing(type);
    }),
    route("PUT", "/:type", async (request, response, caller) => {
      const type = typeIn(request, caller);
      const schema = readSchema(await readJson(request, response), type);
      await registry.save([schema]);
      return schema;
    }),
    route("DELETE", "/:type", async (request, _response, caller) => {
      const type = typeIn(request, caller);
      return (await registry.remove(type)) ? { deleted: type } : missing(type);
    }),
  ];
}

function route(
  method: Route["method"],
  path: string,
  answer: (request: Request, response: Response, caller: Caller) => unknown,
): Route {
  return {
    method,
    path: `/1.0/schemas${path}`,
    access: method === "GET" ? "read" : "admin",
    handle: async (request, response, caller) => sendJson(response, await answer(request, response, caller)),
  };
}
