import { isIPv4 } from "node:net";
import { InputError } from "../base/errors.js";
import { nearest } from "../base/nearest.js";
import { fieldName } from "../event/event.js";
import { isTypeName, toTypeName } from "../event/type-name.js";
import { excerpt } from "../json/json.js";
import { isObject, type Json, type JsonObject, setMember } from "../json/value.js";

/** Goodwill's types. */
const FIELD_TYPES = ["BOOLEAN", "BYTE", "SHORT", "INTEGER", "LONG", "DOUBLE", "STRING", "DATE", "IP"] as const;
const CHECKS = ["warn", "refuse"] as const;
const MAX_POSITION = 32767;

export interface Field {
  name: string;
  /** Its number in beacons and Thrift. */
  position?: number;
  type?: (typeof FIELD_TYPES)[number];
  description?: string;
}

export interface Schema {
  type: string;
  description?: string;
  fields: Field[];
  /** What an event's `data` should be. */
  jsonSchema?: JsonObject;
  /** What happens to an event that fails `jsonSchema`. */
  check?: (typeof CHECKS)[number];
}

export function invalidSchema(cause: string): InputError {
  return new InputError("invalid_schema", `invalid schema: ${cause}`);
}

/** A schema as a user wrote it. `givenType` is the type that it is meant for, if that is known. */
export function readSchema(value: Json, givenType?: string): Schema {
  const members = membersOf(value, "a schema", ["type", "description", "fields", "jsonSchema", "check"]);
  const { type = givenType, description, fields = [], jsonSchema, check } = members;
  if (!isTypeName(type)) {
    const example = typeof type === "string" && type ? toTypeName(type) : "request";
    throw invalidSchema(`type is ${excerpt(type)}; give an event type, such as ${excerpt(example)}`);
  }
  if (givenType && type !== givenType) throw invalidSchema(`it is for the type ${type}, not ${excerpt(givenType)}`);
  if (!Array.isArray(fields)) throw invalidSchema("fields must be an array");
  if (jsonSchema !== undefined && !isObject(jsonSchema)) throw invalidSchema("jsonSchema must be an object");
  if (check !== undefined && !jsonSchema) throw invalidSchema("check needs a jsonSchema to check against");
  return {
    type,
    description: optionalText(description),
    fields: distinct(fields.map(readField)),
    jsonSchema,
    check: jsonSchema && choice(check ?? "warn", "check", CHECKS),
  };
}

function readField(value: Json): Field {
  const { name, position, type, description } = membersOf(value, "a field", [
    "name",
    "position",
    "type",
    "description",
  ]);
  if (typeof name !== "string" || !name) throw invalidSchema(`a field's name is ${excerpt(name)}`);
  const fits = typeof position === "number" && Number.isInteger(position) && Math.abs(position) <= MAX_POSITION;
  if (position !== undefined && !fits)
    throw invalidSchema(
      `the position of ${excerpt(name)} is ${excerpt(position)}; give a whole number up to ${MAX_POSITION}`,
    );
  // Otherwise it would collide with the unnamed field of that number.
  if (position !== undefined && /^f\d+$/.test(name) && name !== `f${position}`)
    throw invalidSchema(`the name ${name} is kept for the field at that position`);
  return {
    name,
    position: position as number | undefined,
    type: type === undefined ? undefined : choice(type, `the type of ${excerpt(name)}`, FIELD_TYPES),
    description: optionalText(description),
  };
}

function distinct(fields: Field[]): Field[] {
  for (const member of ["name", "position"] as const) {
    const seen = new Set<unknown>();
    for (const { [member]: value } of fields) {
      if (value !== undefined && seen.has(value))
        throw invalidSchema(`two fields have the ${member} ${excerpt(value)}`);
      seen.add(value);
    }
  }
  return fields;
}

function membersOf(value: Json, what: string, known: string[]): Partial<JsonObject> {
  if (!isObject(value)) throw invalidSchema(`${what} must be an object, not ${excerpt(value)}`);
  const unknown = Object.keys(value).find((member) => !known.includes(member));
  if (unknown === undefined) return value;
  const hint = unknown.startsWith("$") || unknown === "properties" ? "jsonSchema" : nearest(unknown, known).name;
  throw invalidSchema(`${what} has no member ${excerpt(unknown)}; did you mean ${hint}?`);
}

function choice<T extends string>(value: Json, what: string, choices: readonly T[]): T {
  const chosen = choices.find((known) => typeof value === "string" && known.toLowerCase() === value.toLowerCase());
  if (chosen) return chosen;
  throw invalidSchema(`${what} is ${excerpt(value)}; use one of ${choices.join(", ")}`);
}

function optionalText(description: Json | undefined): string | undefined {
  if (description === undefined || description === null || typeof description === "string")
    return description || undefined;
  throw invalidSchema(`a description must be a string, not ${excerpt(description)}`);
}

/** What a schema does to numbered fields. */
export class NumberedFields {
  private readonly byNumberedName = new Map<string, Field>();
  /** The fields that Ning's feed writes as strings of their number. */
  private readonly quoted: Field[];

  constructor({ fields }: Schema) {
    for (const field of fields)
      if (field.position !== undefined) this.byNumberedName.set(fieldName(field.position), field);
    this.quoted = [...this.byNumberedName.values()].filter(({ type }) => type === "DATE" || type === "IP");
  }

  /** Names the fields. An IP that came as a 32-bit number becomes text, as a beacon's is. */
  named(data: JsonObject): JsonObject {
    const named: JsonObject = {};
    for (const [key, value] of Object.entries(data)) {
      const field = this.byNumberedName.get(key);
      const isPacked = field?.type === "IP" && typeof value === "number" && (value | 0) === value;
      setMember(
        named,
        field?.name ?? key,
        isPacked ? [24, 16, 8, 0].map((bits) => (value >> bits) & 255).join(".") : value,
      );
    }
    return named;
  }

  /** What gives data the shape that Ning's feed has, unless it has that already. */
  get feedShape(): ((data: Json) => Json) | undefined {
    if (this.quoted.length === 0) return undefined;
    return (data) => {
      if (!isObject(data)) return data;
      for (const { name, type } of this.quoted) {
        const value = data[name];
        if (typeof value === "number" || typeof value === "bigint") setMember(data, name, String(value));
        else if (type === "IP" && typeof value === "string" && isIPv4(value))
          setMember(data, name, String(value.split(".").reduce((packed, part) => (packed << 8) | Number(part), 0)));
      }
      return data;
    };
  }
}
