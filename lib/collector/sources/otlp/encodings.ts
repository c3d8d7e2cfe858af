import protobuf from "protobufjs";
import { InputError, messageOf } from "../../../base/errors.js";
import { excerpt, parseJson } from "../../../json/json.js";
import { decodeText } from "../../../json/text.js";
import { isObject, type Json } from "../../../json/value.js";
import { messageType } from "./messages.js";

export type Encoding = "protobuf" | "json";

/** Room for the deepest value that max-nesting can allow, of which each level takes up to four here. */
const DEEPEST = 400;
const INTEGER_RANGES: Record<string, [bits: number, isSigned: boolean]> = {
  int32: [32, true],
  sint32: [32, true],
  uint32: [32, false],
  int64: [64, true],
  sfixed64: [64, true],
  uint64: [64, false],
  fixed64: [64, false],
};
// OTLP's JSON forbids the names of enums, but some senders write them.
const ENUM_NAMES = new Map(
  [
    "SPAN_KIND_:UNSPECIFIED INTERNAL SERVER CLIENT PRODUCER CONSUMER",
    "STATUS_CODE_:UNSET OK ERROR",
    "AGGREGATION_TEMPORALITY_:UNSPECIFIED DELTA CUMULATIVE",
    `SEVERITY_NUMBER_:UNSPECIFIED ${"TRACE DEBUG INFO WARN ERROR FATAL".replace(/\w+/g, "$& $&2 $&3 $&4")}`,
  ].flatMap((line) => {
    const [prefix, names] = line.split(":");
    return names.split(" ").map((name, value) => [prefix + name, value] as const);
  }),
);

export function encode(name: string, message: object, encoding: Encoding): Buffer {
  if (encoding === "json") return Buffer.from(JSON.stringify(message));
  const type = messageType(name);
  return Buffer.from(type.encode(type.fromObject(message)).finish());
}

/** Either encoding gives the same shape. `mostMessages` bounds the memory: an empty one takes two bytes on the wire. */
export function decode(name: string, body: Buffer, encoding: Encoding, mostMessages: number): object {
  let messages = 0;
  const count = (): void => {
    if (++messages <= mostMessages) return;
    throw new InputError("body_too_large", "body too large: it has too many parts for max-body-bytes; send less");
  };
  const type = messageType(name);
  if (encoding === "json") return fromJson(type, parseJson(decodeText(body), DEEPEST), count);

  const reader = protobuf.Reader.create(body) as protobuf.Reader & { size(): number };
  const { size, uint64 } = reader;
  reader.size = function () {
    count();
    return size.call(this);
  };
  // A bucket's count takes one byte.
  reader.uint64 = function () {
    count();
    return uint64.call(this);
  };
  try {
    // The library's own limit on depth is shared with any program that embeds us, so the count starts lower instead.
    const depth = protobuf.util.recursionLimit - DEEPEST;
    return (type.decode as (...parts: unknown[]) => object)(reader, undefined, undefined, depth);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError("invalid_body", `invalid body: it is not OTLP's protobuf (${messageOf(error)})`);
  }
}

/** Protobuf's JSON, but with ids in hex. Unknown members are ignored. */
function fromJson(type: protobuf.Type, json: Json, count: () => void): object {
  if (!isObject(json)) throw misfit(type.name, json, "an object");
  count();
  const message = type.create() as unknown as Record<string, unknown>;
  for (const key in json) {
    const name = key.includes("_") ? protobuf.util.camelCase(key) : key;
    const value = json[key];
    if (value === null || !Object.hasOwn(type.fields, name)) continue;
    const field = type.fields[name];
    const read = (item: Json): unknown =>
      field.resolvedType ? fromJson(field.resolvedType as protobuf.Type, item, count) : scalarOf(field, item);
    if (field.repeated && !Array.isArray(value)) throw misfit(key, value, "an array");
    message[name] = field.repeated ? (value as Json[]).map(read) : read(value);
  }
  return message;
}

function scalarOf({ name, type }: protobuf.Field, value: Json): unknown {
  const isText = typeof value === "string";
  if (type === "string" && isText) return value;
  if (type === "bool" && typeof value === "boolean") return value;
  if (type === "bytes" && isText) {
    if (name.endsWith("Id")) return Buffer.from(/^(?:[\da-f]{2}){1,16}$/i.test(value) ? value : "", "hex");
    if (/^[\w+/-]*={0,2}$/.test(value)) return Buffer.from(value, "base64");
  }
  if (type === "double" && typeof value !== "object" && typeof value !== "boolean") {
    if (value === "NaN" || (value !== "" && !Number.isNaN(Number(value)))) return Number(value);
  }
  if (type === "int32" && isText && ENUM_NAMES.has(value)) return ENUM_NAMES.get(value);
  const [bits, isSigned] = INTEGER_RANGES[type] ?? [];
  if (bits && (typeof value === "bigint" || Number.isInteger(value) || (isText && /^-?\d{1,20}$/.test(value)))) {
    const integer = BigInt(value as bigint | number | string);
    if (integer === (isSigned ? BigInt.asIntN(bits, integer) : BigInt.asUintN(bits, integer)))
      return bits === 32 ? Number(integer) : integer;
  }
  throw misfit(name, value, `of the type ${type}`);
}

const misfit = (name: string, value: Json, wanted: string): InputError =>
  new InputError("invalid_body", `invalid body: ${name} is ${excerpt(value)}, and must be ${wanted}`);
