import { toTypeName } from "../event/type-name.js";
import { isObject, type Json, type JsonObject } from "../json/value.js";
import { invalidSchema, readSchema, type Schema } from "./schema.js";

/** The schemas in an export: one, an array, our own listing or Goodwill's, each in our form or in Goodwill's. */
export function importedSchemas(value: Json): Schema[] {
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
