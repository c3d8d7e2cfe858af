import { type ErrorCode, InputError } from "../base/errors.js";
import { nearest } from "../base/nearest.js";
import { excerpt, parseJsonItems, stringifyJson } from "../json/json.js";
import { isObject, type Json, type JsonObject } from "../json/value.js";
import type { Event } from "./event.js";
import { fitsLong, isPlainKey } from "./storable.js";
import { parseTime, TimeError } from "./time.js";
import { isTypeName, toTypeName } from "./type-name.js";

export interface EventRules {
  requireTime: boolean;
  propertyNames: "any" | "cube";
  maxNesting: number;
  maxTypeLength: number;
}

const MEMBERS = ["type", "time", "id", "data"];
const CUBE_PROPERTY = /^[a-zA-Z_][a-zA-Z0-9_$]*$/;
const MAX_ID_BYTES = 65536;

/** An error about the event at this index of a batch. The message counts from 1, the reply's `index` from 0. */
export class EventError extends InputError {
  /** The message for a caller that numbers the events itself. */
  readonly unnumbered: string;

  constructor(code: ErrorCode, what: string, index: number, cause: string) {
    super(code, `${what}: event ${index + 1} ${cause}`, { index });
    this.unnumbered = `${what}: it ${cause}`;
  }
}

/** Turns what a sender wrote into events, or says why it can't. */
export class EventValidator {
  /** Events mostly come in runs of one type, which is then checked once. */
  private lastType = "";

  constructor(
    readonly rules: EventRules,
    /** Hears of each top-level member that is dropped. */
    private readonly onUnknownMember: (member: string, type: string) => void,
  ) {}

  /** The events of a JSON array, a lone event or JSON Lines. Throws on reaching a bad one. */
  eventsIn(text: string): Generator<Event> {
    return this.eventsOf(parseJsonItems(text, this.rules.maxNesting + 1));
  }

  *eventsOf(values: Iterable<Json>): Generator<Event> {
    let index = 0;
    for (const value of values) yield this.event(value, index++);
  }

  /** The value's nesting is for its decoder to bound, before it is built. */
  event(value: Json, index: number): Event {
    if (!isObject(value)) {
      throw new EventError(
        "invalid_type",
        "invalid type",
        index,
        `is ${excerpt(value)}; send an object with type, time and data`,
      );
    }
    const type = this.type(value, index);
    const time = this.time(value, index);
    const id = value.id ?? undefined;
    const isFlat = value.data === undefined;
    const data = isFlat ? otherMembers(value) : value.data;
    if (id !== undefined) checkId(id, index);
    if (this.rules.propertyNames === "cube") checkCubeNames(data, index);
    for (const member in value) {
      if (member !== "type" && member !== "time" && member !== "data" && member !== "id" && !isFlat) {
        this.onUnknownMember(member, type);
      }
    }
    return { type, time, dated: value.time !== undefined, id, data };
  }

  private type(event: JsonObject, index: number): string {
    const { type } = event;
    const { maxTypeLength } = this.rules;
    if (type === this.lastType && type) return this.lastType;
    if (isTypeName(type) && type.length <= maxTypeLength) {
      this.lastType = type;
      return type;
    }
    let cause = `has ${excerpt(type)}; a type is a string that matches [a-z_][a-zA-Z0-9_]*`;
    if (type === undefined) cause = `has no "type"${misspelling(event, "type")}; give it one, such as "request"`;
    else if (typeof type === "string" && type.length > maxTypeLength) {
      cause = `has a type of ${type.length} characters; max-type-length is ${maxTypeLength}`;
    } else if (typeof type === "string" && type) cause += `, such as "${toTypeName(type)}"`;
    throw new EventError("invalid_type", "invalid type", index, cause);
  }

  private time(event: JsonObject, index: number): number {
    if (event.time === undefined) {
      if (!this.rules.requireTime) return Date.now();
      const remedy = 'send ISO 8601 or epoch milliseconds, or set "require-time": false to stamp the arrival time';
      throw new EventError(
        "invalid_time",
        "invalid time",
        index,
        `has no "time"${misspelling(event, "time")}; ${remedy}`,
      );
    }
    try {
      return parseTime(event.time);
    } catch (error) {
      if (!(error instanceof TimeError)) throw error;
      throw new EventError("invalid_time", "invalid time", index, `has ${excerpt(event.time)}, which ${error.message}`);
    }
  }
}

/** The data of an event that has no `data`. */
function otherMembers(event: JsonObject): JsonObject | null {
  const members = Object.entries(event).filter(([name]) => !MEMBERS.includes(name));
  return members.length ? Object.fromEntries(members) : null;
}

function misspelling(event: JsonObject, wanted: string): string {
  const resembles = (key: string): boolean => key.toLowerCase().includes(wanted) || nearest(key, [wanted]).edits <= 2;
  const found = Object.keys(event).find((key) => !MEMBERS.includes(key) && resembles(key));
  return found ? ` (it has ${excerpt(found)})` : "";
}

/** The first key or scalar, at any depth, that a test rejects. */
function findFault(value: Json, keyFits: (key: string) => boolean, fits: (scalar: Json) => boolean): Json | undefined {
  if (typeof value !== "object" || value === null) return fits(value) ? undefined : value;
  for (const [key, member] of Object.entries(value)) {
    const fault = Array.isArray(value) || keyFits(key) ? findFault(member, keyFits, fits) : key;
    if (fault !== undefined) return fault;
  }
  return undefined;
}

function isPlainScalar(value: Json): boolean {
  return typeof value === "bigint" ? fitsLong(value) : typeof value !== "string" || value.isWellFormed();
}

function checkId(id: Json, index: number): void {
  const refusal = (cause: string): InputError =>
    new EventError("invalid_id", "invalid id", index, `has ${excerpt(id)}, which ${cause}; send a string or a number`);
  if (Array.isArray(id)) throw refusal("is an array, and MongoDB holds none as an id");
  const fault = findFault(id, isPlainKey, isPlainScalar);
  if (typeof fault === "string" && fault[0] === "$") throw refusal("MongoDB would read as a query");
  if (fault !== undefined) throw refusal("MongoDB can't hold exactly");
  if (Buffer.byteLength(typeof id === "string" ? id : stringifyJson(id)) > MAX_ID_BYTES) {
    throw refusal(`is longer than ${MAX_ID_BYTES} bytes`);
  }
}

function checkCubeNames(data: Json, index: number): void {
  const name = findFault(
    data,
    (key) => CUBE_PROPERTY.test(key),
    () => true,
  );
  if (name === undefined) return;
  const rule = 'with "property-names": "cube", names match [a-zA-Z_][a-zA-Z0-9_$]*';
  throw new EventError("invalid_property", "invalid property name", index, `has ${excerpt(name)}; ${rule}`);
}
