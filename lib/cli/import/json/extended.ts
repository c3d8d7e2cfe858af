// MongoDB's Extended JSON, canonical or relaxed. The driver's own reader rounds long numbers, and is slow to load.

import { parseJson } from "../../../json/json.js";
import { isObject, type Json, type JsonObject, setMember } from "../../../json/value.js";
import { decompressSync } from "../../../lzf/index.js";

const PACKED_SUBTYPE = "80";

export function integerOf(digits: string | bigint): number | bigint {
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
}

function numberOf(text: Json): Json | undefined {
  if (typeof text !== "string") return undefined;
  const whole = /^(-?\d+)(?:\.0*)?$/.exec(text)?.[1];
  return whole ? integerOf(whole) : text.trim() && Number.isFinite(Number(text)) ? Number(text) : text;
}

function dateOf(value: Json): Json {
  const plain = plainOf(value, false);
  return typeof plain === "object"
    ? plain
    : (new Date(typeof plain === "string" ? plain : Number(plain)).toJSON() ?? plain);
}

function bytesOf(value: Json, unpacks: boolean): Json | undefined {
  if (!isObject(value) || typeof value.base64 !== "string") return undefined;
  const bytes = Buffer.from(value.base64, "base64");
  if (unpacks && value.subType === PACKED_SUBTYPE) return parseJson(decompressSync(bytes).toString());
  const isUuid = Number(value.subType) === 4 && bytes.length === 16;
  return isUuid ? bytes.toString("hex").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-") : value.base64;
}

const asIs = (value: Json): Json => value;
const WRAPPERS = new Map<string, (value: Json, unpacks: boolean) => Json | undefined>([
  ...["$oid", "$uuid", "$symbol", "$code"].map((name) => [name, asIs] as const),
  ...["$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"].map((name) => [name, numberOf] as const),
  ["$date", dateOf],
  ["$binary", bytesOf],
  ["$timestamp", (value) => (isObject(value) && typeof value.t === "number" ? dateOf(value.t * 1000) : undefined)],
  ["$regularExpression", (value) => (isObject(value) ? stringifyPattern(value) : undefined)],
  ["$undefined", () => null],
]);

const stringifyPattern = ({ pattern, options }: JsonObject): string | undefined =>
  typeof pattern === "string" && typeof options === "string" ? `/${pattern}/${options}` : undefined;

function plainOf(value: Json, unpacks: boolean): Json {
  if (Array.isArray(value)) return value.map((item) => plainOf(item, unpacks));
  if (!isObject(value)) return value;
  const keys = Object.keys(value);
  const plain = keys.length === 1 ? WRAPPERS.get(keys[0])?.(value[keys[0]], unpacks) : undefined;
  if (plain !== undefined) return plain;
  for (const key of keys) setMember(value, key, plainOf(value[key], unpacks));
  return value;
}

/** A document as a plain record. One of an events collection, Cube's or ours, becomes its event. */
export function withoutWrappers(document: JsonObject): Json {
  const { _id, t, d = null, z } = document;
  const isStored = isObject(t) && "$date" in t && Object.keys(document).every((key) => /^(?:_id|[tdzrao])$/.test(key));
  if (!isStored || !("d" in document || Object.keys(document).length === 2)) return plainOf(document, false);
  const id = isObject(_id) && "$oid" in _id ? null : plainOf(_id ?? null, false);
  return { time: plainOf(t, false), id, data: plainOf(d, z !== undefined) };
}
