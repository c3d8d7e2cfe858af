import { InputError } from "../../base/errors.js";
import { parseCommonIso } from "../../event/time.js";
import { EventError, EventValidator } from "../../event/validator.js";
import { excerpt, stringifyJson } from "../../json/json.js";
import { isObject, type Json, type JsonObject, setMember } from "../../json/value.js";
import { fieldOf, isSameName, keyFor, listed, timeNameIn } from "./names.js";
import type { ReadOptions } from "./options.js";
import { InputFault, type Notice, SAMPLE } from "./records.js";
import { TimeReader } from "./times.js";

/** An event as it is sent. */
export interface Line {
  text: string;
  hasId: boolean;
  /** The archive's `uid`, which a retried event shares with its first try. */
  uid?: string;
  /** Of a log's event of several lines: the text with only the first, which stays the same as the log grows. */
  start?: string;
}

/** What is known of an input besides its records. */
export interface InputFacts {
  name: string;
  modified?: number;
  columns?: readonly string[];
  joinsLines?: boolean;
}

const MEMBERS = ["type", "time", "id", "data"];
const ARCHIVE_MEMBERS = [...MEMBERS, "v", "name", "granularity", "uid"];
const ARCHIVE_VERSION = 1;
const MOST_NOTICES = 20;
const KINDS: Record<string, string> = {
  string: "text",
  number: "number",
  bigint: "number",
  boolean: "boolean",
  object: "object",
};
const MOST_DESCRIBED = 40;
const CLOCK_ONLY = /^\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?$/i;
const COLLECTION_FILE = /(?:^|[\\/])([a-z_]\w*)_events\.(?:json|bson)[^\\/]*$/;
// The limits that a collector can set are left to it.
const RULES = { requireTime: true, propertyNames: "any", maxNesting: Infinity, maxTypeLength: Infinity } as const;

/** Turns the records of one input into events. */
export class EventMaker {
  private readonly validator = new EventValidator(RULES, () => undefined);
  private readonly timeFields: string[];
  private readonly times: TimeReader;
  private readonly sampleHas: { type: boolean; time: boolean };
  private readonly leftOut = new Set<string>();
  private readonly kinds = new Map<string, Set<string>>();
  private described = 0;
  /** Whether any record was not already an event of its own type. */
  hasChosen = false;

  constructor(
    private readonly options: ReadOptions,
    sample: readonly Json[],
    private readonly input: InputFacts,
    private readonly notice: Notice,
  ) {
    const names = new Set(input.columns);
    for (const record of sample) if (isObject(record)) for (const name in record) names.add(name);
    const time = options.time ?? [timeNameIn([...names])];
    const first = fieldOf(sample[0], time[0]);
    const isSplit = !options.time && typeof first === "string" && CLOCK_ONLY.test(first) && fieldOf(sample[0], "date");
    this.timeFields = isSplit ? ["date", ...time] : time;
    const times = sample.map((record) => this.timeIn(record)).filter((time) => time !== undefined);
    this.times = new TimeReader(options, times, input.modified, notice);
    this.sampleHas = { type: sample.some((record) => fieldOf(record, "type") !== undefined), time: times.length > 0 };
  }

  /** The time's field and each other field's kind, as the first events show them. */
  describe(): string {
    const { timeFields, times, kinds, input } = this;
    const empty = input.columns?.filter(
      (name) => !kinds.has(name) && ![...timeFields, ...MEMBERS].some((taken) => isSameName(taken, name)),
    );
    const fields = [
      ...Array.from(kinds, ([name, seen]) => `${excerpt(name, 40)} ${[...seen].join(" or ")}`),
      ...(empty ?? []).map((name) => `${excerpt(name, 40)} empty`),
    ];
    const shown = fields.slice(0, MOST_DESCRIBED).join(", ") + (fields.length > MOST_DESCRIBED ? " and more" : "");
    return `time from ${listed(timeFields)}${times.choice ? ` (${times.choice})` : ""}; ${shown || "no other field"}`;
  }

  lineOf(record: Json, line: number): Line {
    const { options } = this;
    if (!isObject(record)) throw new InputError("invalid_event", `${excerpt(record)} is not an object`);
    const isEvent = this.isEvent(record);
    const ownType = options.type ? undefined : fieldOf(record, "type");
    const type = options.type ?? ownType ?? (isEvent ? COLLECTION_FILE.exec(this.input.name)?.[1] : undefined);
    if (type === undefined) throw missing(record, "type", !this.sampleHas.type && "give all records one with --type");
    const written = this.timeIn(record);
    if (written === undefined)
      throw missing(record, this.timeFields.join(" "), !this.sampleHas.time && "name the time's field with --time");
    const time = new Date(this.times.read(written, line, isEvent)).toISOString();
    const id = (options.id ? fieldOf(record, options.id) : isEvent ? record.id : undefined) ?? undefined;
    if (options.id && id === undefined) throw missing(record, options.id);
    const event = { type, time, id, data: isEvent ? (record.data ?? null) : this.dataOf(record) };
    this.check(event as JsonObject);
    this.hasChosen ||= !isEvent || !ownType;
    if (this.described++ < SAMPLE.records) this.noteKinds(event.data);
    const made: Line = { text: stringifyJson(event), hasId: id !== undefined };
    const { message } = record;
    if (this.input.joinsLines && typeof message === "string" && message.includes("\n"))
      made.start = withMessage(made.text, message.slice(0, message.indexOf("\n")));
    if (!isEvent) return made;

    const isArchived = typeof record.v === "number" && "name" in record;
    if (isArchived && record.v !== ARCHIVE_VERSION)
      throw new InputFault(`the archive's format is version ${record.v}, which needs a newer Cuboid`);
    this.noteLeftOut(record, isArchived ? ARCHIVE_MEMBERS : MEMBERS, line);
    if (isArchived && typeof record.uid === "string") made.uid = record.uid;
    return made;
  }

  /** With --type, a record is plain unless it is what `query` or `export` writes. */
  private isEvent(record: JsonObject): boolean {
    const { type, time } = this.options;
    const { data } = record;
    if (type && (data === undefined || (time && time[0] !== "time"))) return false;
    const hasOnlyMembers = Object.keys(record).every((key) => MEMBERS.includes(key));
    if (!type) return data !== undefined || hasOnlyMembers;
    return hasOnlyMembers && (isObject(data) || (typeof record.time === "string" && !!parseCommonIso(record.time)));
  }

  private noteKinds(data: Json): void {
    if (!isObject(data)) return;
    for (const name in data) {
      const kind = Array.isArray(data[name]) ? "array" : KINDS[typeof data[name]];
      if (data[name] !== null) this.kinds.set(name, (this.kinds.get(name) ?? new Set<string>()).add(kind));
    }
  }

  /** A date and a time of day may stand in fields of their own. */
  private timeIn(record: Json): Json | undefined {
    const parts = this.timeFields.map((field) => fieldOf(record, field) ?? undefined);
    if (parts.includes(undefined)) return undefined;
    // An object is no time, and joining would call its member toString.
    return parts.length === 1 ? parts[0] : (parts.find((part) => typeof part === "object") ?? parts.join(" "));
  }

  private dataOf(record: JsonObject): JsonObject {
    const taken = [...this.timeFields, ...(this.options.type ? [] : ["type"])].map((field) => keyFor(record, field));
    const data: JsonObject = {};
    for (const key of Object.keys(record)) if (!taken.includes(key)) setMember(data, key, record[key]);
    return data;
  }

  private check(event: JsonObject): void {
    try {
      this.validator.event(event, 0);
    } catch (error) {
      throw error instanceof EventError ? new InputError(error.code, error.unnumbered) : error;
    }
  }

  private noteLeftOut(event: JsonObject, known: readonly string[], line: number): void {
    for (const member in event) {
      if (known.includes(member) || this.leftOut.has(member) || this.leftOut.size === MOST_NOTICES) continue;
      this.leftOut.add(member);
      if (this.timeFields.includes(member) || member === this.options.id) continue;
      this.notice(line, `${excerpt(member)} is no part of an event, and is left out; --type keeps whole records`);
    }
  }
}

/** A log's event with another message, or with none. */
export function withMessage(text: string, message: string): string {
  const event = JSON.parse(text);
  event.data.message = message || undefined;
  return JSON.stringify(event);
}

/** With a remedy, the fault lies in the flags and not in this record. */
function missing(record: JsonObject, field: string, remedy?: string | false): Error {
  const cause = `the record has no value for ${excerpt(field)}, only for ${listed(Object.keys(record))}`;
  return remedy ? new InputFault(`${cause}; ${remedy}`) : new InputError("invalid_event", cause);
}
