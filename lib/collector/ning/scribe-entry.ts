import { isUtf8 } from "node:buffer";
import { InputError } from "../../base/errors.js";
import { fieldName } from "../../event/event.js";
import { decodeText } from "../../json/text.js";
import { ByteReader } from "./codecs/byte-reader.js";
import { isJavaStream, javaBlockData } from "./codecs/java-blocks.js";
import { fromBytes } from "./codecs/scalars.js";
import { isSmile, smileItems } from "./codecs/smile/index.js";
import { fromPayload, type InputRecord, type NingEvent, timeOf } from "./event.js";
import { wholeRecord, wholeStruct } from "./thrift-records.js";

export interface LogEntry {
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
