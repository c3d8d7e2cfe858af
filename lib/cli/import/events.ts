import { InputError } from "../../base/errors.js";
import { EventValidator } from "../../event/validator.js";
import { excerpt, stringifyJson } from "../../json/json.js";
import { isObject, type Json, type JsonObject, setMember } from "../../json/value.js";
import { fieldOf, keyFor, listed } from "./names.js";
import type { ReadOptions } from "./options.js";
import { InputFault, type Notice } from "./records.js";
import { TimeReader } from "./times.js";

/** An event as it is sent. `uid` is an archive's mark, which a retried event shares with its first try. */
export interface Line {
  text: string;
  uid?: string;
}

const MEMBERS = ["type", "time", "id", "data"];
const ARCHIVE_MEMBERS = [...MEMBERS, "v", "name", "granularity", "uid"];
const ARCHIVE_VERSION = 1;
const MOST_NOTICES = 20;
// The limits that a collector can set are left to it.
const RULES = { requireTime: true, propertyNames: "any", maxNesting: Infinity, maxTypeLength: Infinity } as const;

/** Turns the records of one input into events. */
export class EventMaker {
  private readonly validator = new EventValidator(RULES, () => undefined);
  private readonly timeFields: string[];
  private readonly times: TimeReader;
  private readonly sampleHas: { type: boolean; time: boolean };
  private readonly leftOut = new Set<string>();

  constructor(
    private readonly options: ReadOptions,
    sample: readonly Json[],
    private readonly notice: Notice,
  ) {
    this.timeFields = options.time ?? ["time"];
    const times = sample.map((record) => this.timeIn(record));
    this.times = new TimeReader(options, times, notice);
    this.sampleHas = {
      type: sample.some((record) => fieldOf(record, "type") !== undefined),
      time: times.some((time) => time !== undefined),
    };
  }

  lineOf(record: Json, line: number): Line {
    const { options } = this;
    if (!isObject(record)) throw new InputError("invalid_event", `${excerpt(record)} is not an object`);
    const type = options.type ?? fieldOf(record, "type");
    if (type === undefined) throw missing(record, "type", !this.sampleHas.type && "give all records one with --type");
    const written = this.timeIn(record);
    if (written === undefined)
      throw missing(record, this.timeFields.join(" "), !this.sampleHas.time && "name the time's field with --time");
    const isEvent = !options.type && ("data" in record || Object.keys(record).every((key) => MEMBERS.includes(key)));
    const time = new Date(this.times.read(written, line, isEvent)).toISOString();
    const id = (options.id ? fieldOf(record, options.id) : isEvent ? record.id : undefined) ?? undefined;
    if (options.id && id === undefined) throw missing(record, options.id);
    const event = { type, time, id, data: isEvent ? (record.data ?? null) : this.dataOf(record) };
    this.check(event as JsonObject);
    if (!isEvent) return { text: stringifyJson(event) };

    const isArchived = typeof record.v === "number" && "name" in record;
    if (isArchived && record.v !== ARCHIVE_VERSION)
      throw new InputFault(`the archive's format is version ${record.v}, which needs a newer Cuboid`);
    this.noteLeftOut(record, isArchived ? ARCHIVE_MEMBERS : MEMBERS, line);
    return { text: stringifyJson(event), uid: isArchived && typeof record.uid === "string" ? record.uid : undefined };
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
      throw error instanceof InputError
        ? new InputError("invalid_event", error.message.replace("event 1", "the event"))
        : error;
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

/** With a remedy, the fault lies in the flags and not in this record. */
function missing(record: JsonObject, field: string, remedy?: string | false): Error {
  const cause = `the record has no value for ${excerpt(field)}, only for ${listed(Object.keys(record))}`;
  return remedy ? new InputFault(`${cause}; ${remedy}`) : new InputError("invalid_event", cause);
}
