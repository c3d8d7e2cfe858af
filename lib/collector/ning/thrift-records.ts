import { InputError } from "../../base/errors.js";
import { GRANULARITIES } from "../../event/event.js";
import { decodeText } from "../../json/text.js";
import { ByteReader, hexByte } from "./codecs/byte-reader.js";
import { fieldsOf, readStruct, THRIFT } from "./codecs/thrift/struct.js";
import { badRecord, type Defaults, granularityOf, type InputRecord, type NingEvent, timeOf } from "./event.js";

const RECORD_MARKER = 0x0a;
const FIELD = { name: 0, struct: 1, label: 2 } as const;
// A marker, a time and a granularity after its length.
const RECORD_START = String.raw`\n[^]{8}\0\0\0[\x05-\x07](?:${GRANULARITIES.join("|")})`;

/** A record whose bounds are known, and whose content is yet to be read. */
interface RawRecord {
  time: bigint;
  granularity: Buffer;
  fields: Buffer[];
}

/** Whether the bytes start as a stream of records does. A bare struct may start with the same byte. */
export function isThriftStream(body: Buffer): boolean {
  return new RegExp(`^${RECORD_START}`, "i").test(body.toString("latin1", 0, 32));
}

/** The records of a stream. After a broken one, it resumes where a record seems to start. */
export function* streamRecords(body: Buffer, maxNesting: number): Generator<InputRecord> {
  const reader = new ByteReader(body, "Thrift");
  const recordStart = new RegExp(RECORD_START, "g");
  let text: string | undefined;
  while (reader.remaining) {
    const start = reader.position;
    let record: InputRecord;
    try {
      const marker = reader.byte();
      if (marker === RECORD_MARKER && !reader.remaining && start > 0) return;
      if (marker !== RECORD_MARKER)
        throw reader.fault(`${hexByte(marker)} starts no record; for a bare struct, give its name as ?name=`);
      const envelope = readRecord(reader);
      const original = body.subarray(start, reader.position);
      record = { read: () => recordEvent(envelope, maxNesting), format: "thrift", original: () => original };
    } catch (error) {
      text ??= body.toString("latin1");
      recordStart.lastIndex = start + 1;
      const end = recordStart.exec(text)?.index ?? body.length;
      reader.position = end;
      record = badRecord(error, "thrift", () => body.subarray(start, end));
    }
    yield record;
  }
}

/** One struct. Padding after it is ignored, and anything else is a bad record. */
export function* structRecords(
  body: Buffer,
  name: string,
  defaults: Defaults,
  maxNesting: number,
): Generator<InputRecord> {
  const reader = new ByteReader(body, "Thrift");
  const data = readStruct(reader, maxNesting);
  yield { read: () => ({ ...defaults, name, data, numbered: true }), format: "thrift", original: () => body };
  const rest = body.subarray(reader.position);
  if (rest.some((byte) => byte !== 0 && byte !== 0x0a && byte !== 0x0d))
    yield badRecord(reader.fault(`${rest.length} bytes follow the struct`), "thrift", () => rest);
}

/** A struct that fills the bytes. */
export function wholeStruct(bytes: Buffer, maxNesting: number): NingEvent["data"] {
  return whole(bytes, (reader) => readStruct(reader, maxNesting));
}

/** A record, without its marker, that fills the bytes. */
export function wholeRecord(bytes: Buffer, maxNesting: number): NingEvent {
  return recordEvent(whole(bytes, readRecord), maxNesting);
}

function whole<T>(bytes: Buffer, read: (reader: ByteReader) => T): T {
  const reader = new ByteReader(bytes, "Thrift");
  const value = read(reader);
  if (reader.remaining) throw reader.fault(`${reader.remaining} bytes follow the end`);
  return value;
}

function readRecord(reader: ByteReader): RawRecord {
  const record: RawRecord = { time: reader.int64(), granularity: reader.counted(), fields: [] };
  for (const [type, id] of fieldsOf(reader)) {
    if (type !== THRIFT.string || id < FIELD.name || id > FIELD.label || record.fields[id])
      throw reader.fault(`an envelope can't have this field ${id}`);
    record.fields[id] = reader.counted();
  }
  return record;
}

function recordEvent({ time, granularity, fields }: RawRecord, maxNesting: number): NingEvent {
  const [name, struct] = [fields[FIELD.name], fields[FIELD.struct]];
  if (!name) throw new InputError("invalid_body", "invalid Thrift: the record has no name");
  return {
    name: decodeText(name),
    time: timeOf(time, "the record's time"),
    granularity: granularityOf(granularity.toString("latin1", 0, 64), "the record's granularity"),
    data: struct ? wholeStruct(struct, maxNesting) : {},
    numbered: true,
  };
}
