import { excerpt } from "../json/json.js";
import { isObject, type Json, type JsonObject } from "../json/value.js";
import { QueryError } from "../query/errors.js";
import { parseMetric } from "../query/language/parse.js";
import { reductionsOf } from "../query/language/syntax.js";

export const LONGEST_NAME = 200;

export const isWithin = (value: Json, least: number, most: number): value is number =>
  typeof value === "number" && Number.isInteger(value) && value >= least && value <= most;

/** The checks that boards and alert rules share. Each error names the member that is wrong. */
export class FormatCheck {
  constructor(private readonly noun: "board" | "alert") {}

  invalid(message: string): QueryError {
    return new QueryError(`invalid_${this.noun}`, `invalid ${this.noun}`, message);
  }

  wrong(place: string, value: Json | undefined, wanted: string): QueryError {
    return this.invalid(`${place} is ${value === undefined ? "missing" : excerpt(value)}, and must be ${wanted}`);
  }

  object(place: string, value: Json, known: readonly string[]): Partial<JsonObject> {
    if (!isObject(value)) throw this.wrong(place, value, "an object");
    const unknown = Object.keys(value).find((name) => !known.includes(name));
    if (unknown !== undefined) throw this.invalid(`${place} has the unknown member ${excerpt(unknown)}`);
    return value;
  }

  /** The members that every saved item has. */
  head({ version, name, revision = 0 }: Partial<JsonObject>): { version: 1; name: string; revision: number } {
    if (version !== 1) throw this.wrong("version", version, "1, the only format that this Cuboid knows");
    if (typeof name !== "string" || !name.trim() || name.length > LONGEST_NAME)
      throw this.wrong("name", name, `text of 1 to ${LONGEST_NAME} characters`);
    if (!isWithin(revision, 0, Number.MAX_SAFE_INTEGER)) throw this.wrong("revision", revision, "a whole number");
    return { version, name, revision };
  }

  typesIn(place: string, expression: string): string[] {
    try {
      return [...new Set(reductionsOf(parseMetric(expression)).map(({ type }) => type))];
    } catch (error) {
      throw error instanceof QueryError ? this.invalid(`${place}, ${error.details.message}`) : error;
    }
  }
}
