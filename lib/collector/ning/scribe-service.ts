import { isUtf8 } from "node:buffer";
import { InputError } from "../../base/errors.js";
import { fieldName } from "../../event/event.js";
import { excerpt } from "../../json/json.js";
import { decodeText } from "../../json/text.js";
import { VERSION } from "../../version.js";
import type { Intake } from "../intake/intake.js";
import { ByteReader } from "./codecs/byte-reader.js";
import { isJavaStream, javaBlockData } from "./codecs/java-blocks.js";
import { fromBytes } from "./codecs/scalars.js";
import { isSmile, smileItems } from "./codecs/smile.js";
import {
  EXCEPTION_CODE,
  exceptionFrame,
  MESSAGE_KIND,
  readHeader,
  replyFrame,
  type Typed,
  typed,
} from "./codecs/thrift/messages.js";
import { fieldsOf, readCount, readStruct, readValue, THRIFT } from "./codecs/thrift/struct.js";
import { fromPayload, type InputRecord, type NingEvent, timeOf } from "./event.js";
import type { NingIntake } from "./intake.js";
import { wholeRecord, wholeStruct } from "./thrift-records.js";

export const SCRIBE_ORIGIN = { source: "scribe", format: "thrift" };
const RESULT = { ok: 0, tryLater: 1 };
const STATUS = { alive: 2, warning: 5 };
const ONE_WAY_METHODS = ["reinitialize", "shutdown"];
const UNKNOWN_FIELD_LEVELS = 8;

/** Scribe's `Log`, and the fb303 calls that the service inherits. */
export class ScribeService {
  private readonly startedAt = Math.floor(Date.now() / 1000);
  private readonly queries = new Map<string, (argument: unknown) => Typed | undefined>([
    ["getName", () => typed.string("Cuboid")],
    ["getVersion", () => typed.string(VERSION)],
    ["getStatus", () => typed.i32(this.unavailableReason() ? STATUS.warning : STATUS.alive)],
    ["getStatusDetails", () => typed.string(this.unavailableReason() ?? "")],
    [
      "getCounters",
      () =>
        typed.map(
          THRIFT.i64,
          [...this.counters].map(([name, count]) => [name, typed.i64(count)]),
        ),
    ],
    ["getCounter", (name) => typed.i64(this.counters.get(name as string) ?? 0)],
    ["setOption", () => undefined],
    ["getOption", () => typed.string("")],
    ["getOptions", () => typed.map(THRIFT.string, [])],
    ["getCpuProfile", () => typed.string("")],
    ["aliveSince", () => typed.i64(this.startedAt)],
  ]);

  /** `unavailableReason` tells why events can't be taken, if they can't. */
  constructor(
    private readonly intake: Intake,
    private readonly ningIntake: NingIntake,
    private readonly unavailableReason: () => string | undefined,
  ) {
    intake.statistics.declare(SCRIBE_ORIGIN);
  }

  /** The frame that answers one, if any does. Throws if the frame is no Thrift message. */
  async answer(frame: Buffer): Promise<Buffer | undefined> {
    const reader = new ByteReader(frame, "Thrift");
    const call = readHeader(reader);
    const query = this.queries.get(call.method);
    let reply: Buffer;
    try {
      if (call.method === "Log") reply = replyFrame(call, typed.i32(await this.log(reader)));
      else if (query) reply = replyFrame(call, query(readStruct(reader, UNKNOWN_FIELD_LEVELS).f1));
      else reply = exceptionFrame(call, EXCEPTION_CODE.unknownMethod, `there is no method ${excerpt(call.method)}`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.intake.note("refused", SCRIBE_ORIGIN, error);
      reply = exceptionFrame(call, EXCEPTION_CODE.protocolError, error.message);
    }
    // Old clients send their one-way calls as ordinary ones.
    return call.kind === MESSAGE_KIND.oneWay || ONE_WAY_METHODS.includes(call.method) ? undefined : reply;
  }

  private get counters(): Map<string, number> {
    return new Map(Object.entries(this.intake.statistics.totals));
  }

  private async log(reader: ByteReader): Promise<number> {
    const records = entryRecords(reader, this.intake.validator.rules.maxNesting);
    try {
      await this.ningIntake.take({ origin: SCRIBE_ORIGIN, records, input: reader.bytes, alwaysAcknowledged: true });
      return RESULT.ok;
    } catch (error) {
      if (!(error instanceof InputError) || error.status !== 503) throw error;
      this.intake.note("refused", SCRIBE_ORIGIN, error);
      return RESULT.tryLater;
    }
  }
}

function* entryRecords(reader: ByteReader, maxNesting: number): Generator<InputRecord> {
  for (const [type, id] of fieldsOf(reader)) {
    if (id !== 1) readValue(reader, type, UNKNOWN_FIELD_LEVELS);
    else if (type !== THRIFT.list || reader.byte() !== THRIFT.struct) throw reader.fault("Log takes a list of entries");
    else for (let left = readCount(reader); left > 0; left--) yield entryRecord(readEntry(reader), maxNesting);
  }
}

function readEntry(reader: ByteReader): LogEntry {
  const nothing = reader.take(0);
  const entry = { category: nothing, message: nothing };
  for (const [type, id] of fieldsOf(reader)) {
    if (type === THRIFT.string && id === 1) entry.category = reader.counted();
    else if (type === THRIFT.string && id === 2) entry.message = reader.counted();
    else readValue(reader, type, UNKNOWN_FIELD_LEVELS);
  }
  return entry;
}

interface LogEntry {
  category: Buffer;
  message: Buffer;
}

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;
// A reference of one byte stands for at most this many, unless it is to a long name.
const MAX_SHARED_GROWTH = 64;

/** Quarantine keeps an entry as a line of JSON, with the message in base64. */
export function entryRecord({ category, message }: LogEntry, maxNesting: number): InputRecord {
  const original = (): Buffer =>
    Buffer.from(`${JSON.stringify({ category: fromBytes(category), message: message.toString("base64") })}\n`);
  return { read: () => entryEvent(decodeText(category), message, maxNesting), format: "entries", original };
}

/** A message is `<epoch milliseconds>:<data>`. Data in none of the encodings is text. */
function entryEvent(name: string, message: Buffer, maxNesting: number): NingEvent {
  const colon = message.indexOf(":");
  const prefix = message.toString("latin1", 0, Math.min(Math.max(colon, 0), 21));
  const timed = /^-?\d{1,19}$/.test(prefix);
  const time = (): number => (timed ? timeOf(BigInt(prefix), "the message's prefix") : Date.now());
  const data = message.subarray(colon + 1);

  const decoded = fromBase64(data);
  if (decoded && isJavaStream(decoded)) {
    const record = attempt(() => wholeRecord(new ByteReader(javaBlockData(decoded), "Thrift").counted(), maxNesting));
    if (record?.name === name) return record;
  }
  const struct = decoded && attempt(() => wholeStruct(decoded, maxNesting));
  if (struct) return { name, time: time(), data: struct, numbered: true };

  // eventtracker writes each byte as the character of the same number.
  const raw = (): Buffer => (isUtf8(data) ? Buffer.from(data.toString(), "latin1") : data);
  if (isSmile(data) && data[3] < 0x08) {
    const limits = { maxDepth: maxNesting, maxSharedBytes: data.length * MAX_SHARED_GROWTH };
    const [payload, more] = smileItems(raw(), limits);
    if (payload instanceof InputError) throw payload;
    if (more !== undefined) throw new InputError("invalid_body", "invalid Smile: a Scribe message holds one payload");
    return fromPayload(name, payload, { time: time() });
  }
  const record = data[0] === 0 ? attempt(() => wholeRecord(raw(), maxNesting)) : undefined;
  if (record?.name === name) return record;
  return { name, time: time(), data: { [fieldName(1)]: fromBytes(timed ? data : message) }, numbered: true };
}

function fromBase64(data: Buffer): Buffer | undefined {
  const text = data.toString("latin1").replace(/[\r\n]/g, "");
  return BASE64.test(text) && text.length % 4 !== 1 ? Buffer.from(text, "base64") : undefined;
}

/** Undefined if the bytes are not in this encoding. Bytes that are, and pass a limit, are still refused. */
function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof InputError && error.status === 400) return undefined;
    throw error;
  }
}
