// From a body's JSON straight to BSON, with no objects in between, in a third of the time that parsing takes.
import { isUtf8 } from "node:buffer";
import { InputError } from "../../base/errors.js";
import { BsonWriter } from "../../document/bson-writer.js";
import { writeData } from "../../document/packing.js";
import { Transcoder } from "../../document/transcoder.js";
import type { Event } from "../../event/event.js";
import { parseCommonIso } from "../../event/time.js";
import type { EventValidator } from "../../event/validator.js";
import { BYTE, JsonBytes, Repetition } from "../../json/bytes.js";
import { parseJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";

/** An event whose data is BSON already. It must be written before the next event is asked for, which reuses it. */
export interface TranscodedEvent extends Event {
  /** Holds the element `d`, and `z` if anything is packed. */
  elements: BsonWriter;
  packed: boolean;
}

interface FastPathParts {
  validator: EventValidator;
  blobThreshold: number | null;
  /** Whether a schema must see this type's data as objects. */
  hasSchema(type: string): boolean;
}

const { QUOTE, DOT, ZERO, COMMA, COLON, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET } = BYTE;
const [TYPE, TIME, DATA, ID] = [1, 2, 4, 8];
const MEMBERS = new Map<unknown, number>(Object.entries({ type: TYPE, time: TIME, data: DATA, id: ID }));
const [ZULU] = Buffer.from("Z");
const MINUTE_BYTES = '"2026-01-05T09:30:'.length;
const TIME_BYTES = '"2026-01-05T09:30:00.000Z"'.length;
const MINUTE = 60_000;
/** ASCII of this length is a valid id, whatever it says. */
const SHORT_ID = 1024;
const NEEDS_PARSING = new InputError("invalid_body", "not for the fast path");

/**
 * Reads a body in UTF-8 whose events have no members but `type`, `time`, `data` and `id`, in any order.
 * At anything else it throws an InputError, and the caller parses the body, which also gives any error its message.
 */
export class FastPath {
  /** The events whose data had to be parsed all the same, as for an escape in a string. */
  parsedCount = 0;
  private readonly json: JsonBytes;
  private readonly transcoder: Transcoder;
  private readonly times: IsoTimes;
  private readonly sameType: Repetition;
  private readonly checkedTypes = new Set<unknown>();
  /** By their place in the event before: most events have the same members in the same order. */
  private readonly earlierMembers: { spelling: Repetition; member: number }[] = [];
  private readonly event: TranscodedEvent = {
    type: "",
    time: 0,
    dated: true,
    id: undefined,
    data: null,
    elements: new BsonWriter(2048),
    packed: false,
  };

  constructor(
    body: Buffer,
    private readonly parts: FastPathParts,
  ) {
    const json = new JsonBytes(body);
    this.json = json;
    this.transcoder = new Transcoder(json, parts.validator.rules.maxNesting, parts.blobThreshold ?? Infinity);
    this.times = new IsoTimes(json);
    this.sameType = new Repetition(json);
  }

  *events(): Generator<TranscodedEvent> {
    const { json } = this;
    if (this.parts.validator.rules.propertyNames !== "any" || !isUtf8(json.bytes)) throw NEEDS_PARSING;
    const inArray = json.take(OPEN_BRACKET);
    do yield this.nextEvent();
    while (inArray ? json.take(COMMA) : json.peek() !== undefined);
    if ((inArray && !json.take(CLOSE_BRACKET)) || json.peek() !== undefined) throw NEEDS_PARSING;
  }

  private nextEvent(): TranscodedEvent {
    const { json, event } = this;
    const { validator } = this.parts;
    event.id = undefined;
    event.elements.length = 0;
    let seen = 0;
    let place = 0;
    do {
      const member = this.member(place++);
      if (seen & member) throw NEEDS_PARSING;
      seen |= member;
      if (member === DATA) event.packed = this.data();
      else if (member === TYPE) this.type();
      else if (member === ID) event.id = this.id();
      else event.time = this.times.take() ?? validator.event({ type: "_", time: this.scalar() }, 0).time;
    } while (!json.take(CLOSE_BRACE));
    if (!(seen & TYPE)) throw NEEDS_PARSING;
    event.dated = (seen & TIME) !== 0;
    if (!event.dated) event.time = validator.event({ type: event.type }, 0).time;
    if (!(seen & DATA)) event.packed = writeData(event.elements, null, null);
    return event;
  }

  /** Passes all up to a member's value. */
  private member(place: number): number {
    const { json } = this;
    let earlier = this.earlierMembers[place];
    if (!earlier?.spelling.take()) {
      const start = json.at;
      const member = json.take(place ? COMMA : OPEN_BRACE) && MEMBERS.get(json.takeAscii());
      if (!member || !json.take(COLON)) throw NEEDS_PARSING;
      earlier = { spelling: new Repetition(json), member };
      earlier.spelling.note(start, json.at);
      this.earlierMembers[place] = earlier;
    }
    json.peek();
    return earlier.member;
  }

  private type(): void {
    const { json, checkedTypes } = this;
    if (this.sameType.take()) return;
    const start = json.at;
    const type = this.scalar();
    if (!checkedTypes.has(type)) {
      if (this.parts.hasSchema(this.parts.validator.event({ type, time: 0 }, 0).type)) throw NEEDS_PARSING;
      checkedTypes.add(type);
    }
    this.event.type = type as string;
    this.sameType.note(start, json.at);
  }

  private id(): Json | undefined {
    const text = this.json.takeAscii();
    if (text !== undefined && text.length <= SHORT_ID) return text;
    return this.parts.validator.event({ type: "_", time: 0, id: text ?? this.parsed() }, 0).id;
  }

  /** Returns whether it packed anything. */
  private data(): boolean {
    const { json } = this;
    const { elements } = this.event;
    const { at } = json;
    const packed = this.transcoder.writeData(elements);
    if (packed !== undefined) return packed;
    json.at = at;
    elements.length = 0;
    this.parsedCount++;
    return writeData(elements, this.parsed(), this.parts.blobThreshold);
  }

  private scalar(): Json {
    return this.json.takeAscii() ?? this.parsed();
  }

  private parsed(): Json {
    const { json } = this;
    const { maxNesting } = this.parts.validator.rules;
    const start = json.at;
    if (!json.skipValue(maxNesting)) throw NEEDS_PARSING;
    return parseJson(json.bytes.toString("utf8", start, json.at), maxNesting);
  }
}

/** Reads times as Date's toISOString writes them. Most lie in the minute of the one before, and then need no string. */
class IsoTimes {
  private readonly sameMinute: Repetition;
  private minute = 0;

  constructor(private readonly json: JsonBytes) {
    this.sameMinute = new Repetition(json);
  }

  /** Passes such a time, if one comes next. */
  take(): number | undefined {
    const { json } = this;
    const { bytes, at } = json;
    if (bytes[at] !== QUOTE || bytes[at + TIME_BYTES - 1] !== QUOTE) return undefined;
    const time = this.sameMinute.take() ? this.inSameMinute(at) : this.inNewMinute(at);
    json.at = time === undefined ? at : at + TIME_BYTES;
    return time;
  }

  private inSameMinute(start: number): number | undefined {
    const { bytes } = this.json;
    const at = start + MINUTE_BYTES;
    let ms = 0;
    for (let offset = 0; offset < "00.000".length; offset++) {
      const digit = bytes[at + offset] - ZERO;
      if (offset === 2) continue;
      if (digit < 0 || digit > 9) return undefined;
      ms = ms * 10 + digit;
    }
    return ms < MINUTE && bytes[at + 2] === DOT && bytes[at + 6] === ZULU ? this.minute + ms : undefined;
  }

  private inNewMinute(start: number): number | undefined {
    const time = parseCommonIso(this.json.bytes.toString("latin1", start + 1, start + TIME_BYTES - 1));
    if (time === undefined) return undefined;
    this.sameMinute.note(start, start + MINUTE_BYTES);
    this.minute = Math.floor(time / MINUTE) * MINUTE;
    return time;
  }
}
