import { InputError } from "../../base/errors.js";
import { GRANULARITIES, type Granularity } from "../../event/event.js";
import { parseTime, TimeError } from "../../event/time.js";
import { excerpt, stringifyJson } from "../../json/json.js";
import { isObject, type Json } from "../../json/value.js";
import { type SmileLimits, smileItems } from "./codecs/smile.js";

/** An event as Ning's protocols have it. */
export interface NingEvent {
  name: string;
  time: number;
  granularity?: Granularity;
  data: Json;
  /** Its members are f1, f2 and so on, which a schema may name. */
  numbered?: boolean;
}

/** What a request or a Scribe entry says of events that don't say it themselves. */
export interface Defaults {
  name?: string;
  time: number;
  granularity?: Granularity;
}

/** The part of some input that should be one event. */
export interface InputRecord {
  /** Throws an InputError if it is none. */
  read(): NingEvent;
  /** The format of `original`. */
  format: string;
  /** What quarantine keeps of it. Originals of one format can be joined. */
  original(): Buffer;
}

export function badRecord(error: unknown, format: string, original: () => Buffer): InputRecord {
  const read = (): never => {
    throw error;
  };
  return { read, format, original };
}

export function defaultsOf(query: URLSearchParams): Defaults {
  const date = query.get("date");
  return {
    name: query.get("name") || undefined,
    time: date === null ? Date.now() : timeOf(wholeDate(date), "date"),
    granularity: granularityOf(query.get("gr"), "gr"),
  };
}

/** Completes a year or a month, and restores the + of an offset, which a query turns into a space. */
function wholeDate(date: string): string {
  if (/^\d{4}(-\d\d)?$/.test(date)) return `${date}-01-01`.slice(0, 10);
  return date.replace(/(?<=T[\d:.,]{2,20}) (?=\d\d(:?\d\d)?$)/, "+");
}

export function timeOf(value: Json, place: string): number {
  try {
    return parseTime(value);
  } catch (error) {
    if (!(error instanceof TimeError)) throw error;
    throw new InputError("invalid_time", `invalid time: ${place} is ${excerpt(value)}, which ${error.message}`);
  }
}

export function granularityOf(value: Json | undefined, place: string): Granularity | undefined {
  const word = typeof value === "string" ? value.trim().toUpperCase() : (value ?? "");
  const granularity = GRANULARITIES.find((known) => known === word);
  if (granularity || word === "") return granularity;
  throw new InputError(
    "invalid_event",
    `invalid granularity: ${place} is ${excerpt(value)}; use one of ${GRANULARITIES.join(", ")}`,
  );
}

/** An envelope of JSON or Smile. If the request names the event, a payload needs none. */
export function fromEnvelope(envelope: Json, defaults: Defaults): NingEvent {
  const wanted = 'send {"eventName": …, "payload": {…}}';
  if (!isObject(envelope))
    throw new InputError("invalid_event", `invalid envelope: it is ${excerpt(envelope)}; ${wanted}`);
  const { eventName, payload } = envelope;
  const name = eventName ?? defaults.name;
  if (typeof name !== "string")
    throw new InputError("invalid_event", `invalid envelope: eventName is ${excerpt(name)}; ${wanted}`);
  return fromPayload(name, eventName === undefined && payload === undefined ? envelope : payload, defaults);
}

export function fromPayload(name: string, payload: Json | undefined, defaults: Defaults): NingEvent {
  if (typeof payload !== "object" || payload === null)
    throw new InputError("invalid_event", `invalid envelope: payload is ${excerpt(payload)}; send an object`);
  const { eventDate = null, eventGranularity } = isObject(payload) ? payload : {};
  return {
    name,
    time: eventDate === null ? defaults.time : timeOf(eventDate, "eventDate"),
    granularity: granularityOf(eventGranularity, "eventGranularity") ?? defaults.granularity,
    data: payload,
  };
}

/** A part of a Smile document means nothing without the strings before it, so it is kept as JSON, or else the whole is. */
export function* smileRecords(body: Buffer, defaults: Defaults, limits: SmileLimits): Generator<InputRecord> {
  let unkept = body;
  for (const item of smileItems(body, limits)) {
    if (item instanceof InputError) {
      const original = unkept;
      unkept = body.subarray(0, 0);
      yield badRecord(item, "smile", () => original);
    } else {
      const original = (): Buffer => Buffer.from(`${stringifyJson(item)}\n`);
      yield { read: () => fromEnvelope(item, defaults), format: "json", original };
    }
  }
}
