import { isUtf8 } from "node:buffer";
import { InputError } from "../../base/errors.js";
import type { BsonWriter } from "../../document/bson-writer.js";
import { writeData } from "../../document/packing.js";
import { Transcoder } from "../../document/transcoder.js";
import type { Event } from "../../event/event.js";
import type { EventValidator } from "../../event/validator.js";
import { BYTE, JsonBytes, Repetition } from "../../json/bytes.js";
import { parseJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { CommonTimes } from "./common-times.js";

/** An event whose data is still JSON. It must be written before the next event is asked for, which reuses it. */
export interface UnparsedEvent extends Event {
  /** Returns whether it packed anything. */
  writeData(writer: BsonWriter): boolean;
}

export interface CommonEventParts {
  validator: EventValidator;
  blobThreshold: number | null;
  /** Whether someone wants to see this type's events. */
  isScreened(type: string): boolean;
}

const { COMMA, COLON, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET } = BYTE;
const [TYPE, TIME, DATA] = ['"type"', '"time"', '"data"'].map((key) => Buffer.from(key));
const UNCOMMON = new InputError("invalid_body", "not in the common form");

/**
 * The events of a body in the form that nearly all have: UTF-8, and `type`, `time` and `data` in that order.
 * It takes a third of the time of the general way, and throws an InputError where only that can tell what is right.
 */
export function* commonEvents(
  body: Buffer,
  { validator, blobThreshold, isScreened }: CommonEventParts,
): Generator<UnparsedEvent> {
  const { maxNesting, propertyNames } = validator.rules;
  if (propertyNames !== "any" || !isUtf8(body)) throw UNCOMMON;
  const json = new JsonBytes(body);
  const transcoder = new Transcoder(json, maxNesting, blobThreshold ?? Number.POSITIVE_INFINITY);
  const times = new CommonTimes(json);

  const parsed = (): Json => {
    const start = json.at;
    if (!json.skipValue(maxNesting)) throw UNCOMMON;
    return parseJson(body.toString("utf8", start, json.at), maxNesting);
  };
  const scalar = (): Json => json.takeAscii() ?? parsed();
  const enter = (after: number, key: Buffer): void => {
    if (!(json.take(after) && json.peek() && json.takeAll(key) && json.take(COLON) && json.peek())) throw UNCOMMON;
  };
  const write = (writer: BsonWriter): boolean => {
    const { at } = json;
    const { length } = writer;
    const packed = transcoder.writeData(writer);
    if (packed !== undefined) return packed;
    json.at = at;
    writer.length = length;
    return writeData(writer, parsed(), blobThreshold);
  };

  const event: UnparsedEvent = { type: "", time: 0, dated: true, data: null, writeData: write };
  const upToTime = new Repetition(json);
  const upToData = new Repetition(json);
  const inArray = json.take(OPEN_BRACKET);
  do {
    if (!upToTime.take()) {
      const start = json.at;
      enter(OPEN_BRACE, TYPE);
      event.type = validator.event({ type: scalar(), time: 0 }, 0).type;
      if (isScreened(event.type)) throw UNCOMMON;
      enter(COMMA, TIME);
      upToTime.note(start, json.at);
    }
    event.time = times.take() ?? validator.event({ type: event.type, time: scalar() }, 0).time;
    if (!upToData.take()) {
      const start = json.at;
      enter(COMMA, DATA);
      upToData.note(start, json.at);
    }
    yield event;
    if (!json.take(CLOSE_BRACE)) throw UNCOMMON;
  } while (inArray ? json.take(COMMA) : json.peek() !== undefined);
  if ((inArray && !json.take(CLOSE_BRACKET)) || json.peek() !== undefined) throw UNCOMMON;
}
