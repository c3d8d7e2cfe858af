import { createRequire } from "node:module";
import type { Ajv, ValidateFunction } from "ajv";
import { messageOf } from "../base/errors.js";
import { excerpt, stringifyJson } from "../json/json.js";
import type { Json, JsonObject } from "../json/value.js";
import { invalidSchema } from "./schema.js";

/** Says what is wrong with an event's data, if anything is. */
export type Checker = (data: Json) => string | undefined;

const DRAFTS = [
  [/draft-07/, "ajv"],
  [/2019-09/, "ajv/dist/2019.js"],
  [/2020-12/, "ajv/dist/2020.js"],
] as const;

/** Nothing is fetched for a `$ref`, and `format` is an annotation, as the newer drafts have it. */
export function compileChecker(jsonSchema: JsonObject): Checker {
  const { $schema = "2020-12", $async: _, ...keywords } = withoutBigints(jsonSchema) as JsonObject;
  const draft = DRAFTS.find(([pattern]) => typeof $schema === "string" && pattern.test($schema));
  if (!draft) throw invalidSchema(`$schema is ${excerpt($schema)}; use draft-07, 2019-09 or 2020-12`);
  // Loaded only now, as most collectors have no JSON Schema and should start without the cost.
  const Compiler: typeof Ajv = createRequire(import.meta.url)(draft[1]).default;
  let validate: ValidateFunction;
  try {
    validate = new Compiler({ strict: false, validateFormats: false, ownProperties: true, logger: false }).compile(
      keywords,
    );
  } catch (error) {
    throw invalidSchema(`jsonSchema can't be compiled: ${messageOf(error)}`);
  }
  return (data) => {
    try {
      if (validate(withoutBigints(data))) return undefined;
    } catch (error) {
      // A schema that refers to itself without end.
      return `it can't be checked (${messageOf(error)})`;
    }
    const { instancePath, message, params } = validate.errors?.at(-1) ?? {};
    const member = params?.additionalProperty ?? params?.unevaluatedProperty;
    return `data${instancePath?.slice(0, 200)} ${message}${member === undefined ? "" : `, such as ${excerpt(member)}`}`;
  };
}

/** Ajv doesn't know a bigint for a number. */
function withoutBigints(value: Json): Json {
  return hasBigint(value) ? JSON.parse(stringifyJson(value)) : value;
}

function hasBigint(value: Json): boolean {
  if (typeof value !== "object" || value === null) return typeof value === "bigint";
  return Object.values(value).some(hasBigint);
}
