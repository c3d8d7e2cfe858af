import type { Request, Response } from "express";
import { InputError } from "../base/errors.js";
import { toTypeName } from "../event/type-name.js";
import { type BodyReader, bodyText } from "../http/body.js";
import type { Caller } from "../http/caller.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { excerpt, parseJson } from "../json/json.js";
import { isObject, type Json, type JsonObject } from "../json/value.js";
import type { SchemaRegistry } from "./registry.js";
import { invalidSchema, readSchema, type Schema } from "./schema.js";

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

/** The schemas in an export: one, an array, our own listing or Goodwill's, each in our form or in Goodwill's. */
function importedSchemas(value: Json): Schema[] {
  const listed = isObject(value) ? (value.schemas ?? value.types ?? [value]) : value;
  if (!Array.isArray(listed)) throw invalidSchema("send a schema, or a list of them");
  const schemas = listed.map((item) => readSchema(isObject(item) && "schema" in item ? fromGoodwill(item) : item));
  const types = new Set<string>();
  for (const { type } of schemas) {
    if (types.has(type)) throw invalidSchema(`two schemas are for the type ${type}`);
    types.add(type);
  }
  return schemas;
}

/** `sql` and `sinkAddInfo` were for Goodwill's warehouse loader, and are left out. */
function fromGoodwill({ name, schema }: JsonObject): Json {
  if (typeof name !== "string" || !name || !Array.isArray(schema))
    throw invalidSchema("one of Goodwill's has a name, and an array of fields as schema");
  const fields = schema.map((field) => {
    if (!isObject(field)) return field;
    const { name, position, type, description } = field;
    return { name, position, type, description };
  });
  return { type: toTypeName(name), fields };
}
