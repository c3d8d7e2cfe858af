import { InputError } from "../../base/errors.js";
import { fieldName } from "../../event/event.js";
import { excerpt } from "../../json/json.js";
import type { Json, JsonObject } from "../../json/value.js";
import { fromFloat, fromInteger } from "./codecs/scalars.js";
import type { Defaults, NingEvent } from "./event.js";
import type { Visitor } from "./visitor.js";

export type BeaconVersion = 1 | 2;

const DIGITS = "!0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";
const DOUBLE = /^[-+]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)$/;
const ANNOTATIONS = new Map<string, (visitor: Visitor, time: number) => Json>([
  ["date", (_, time) => time],
  ["host", ({ host }) => host ?? ""],
  ["path", ({ path }) => path ?? ""],
  ["ua", ({ userAgent }) => userAgent ?? ""],
  ["ip", ({ ip }) => ip],
]);

/** The event of a beacon's `v`, which has been through the query's own decoding. */
export function beaconEvent(v: string | null, version: BeaconVersion, defaults: Defaults, visitor: Visitor): NingEvent {
  if (!v?.includes(",")) {
    throw new InputError(
      "invalid_event",
      `invalid beacon: v is ${excerpt(v ?? undefined)}; send a name, a comma and fields, as in v=Hello,sWorld`,
    );
  }
  const [name, ...slots] = v.split(",");
  const { time, granularity } = defaults;
  const data: JsonObject = {};
  for (const [index, slot] of slots.entries()) {
    if (!slot) continue;
    const refuse = (cause: string): never => {
      throw new InputError("invalid_event", `invalid beacon: field ${index + 1} is ${excerpt(slot)}; ${cause}`);
    };
    const text = unescaped(slot.slice(1)) ?? refuse("a value is unescaped twice, so write % as %2525");
    data[fieldName(index + 1)] =
      slot[0] === "x"
        ? (ANNOTATIONS.get(text.toLowerCase()) ?? refuse("x takes date, host, path, ua or ip"))(visitor, time)
        : scalar(slot[0], text, version, refuse);
  }
  return { name, time, granularity, data, numbered: true };
}

function scalar(letter: string, text: string, version: BeaconVersion, refuse: (cause: string) => never): Json {
  if (letter === "s") return text;
  if (letter === "b") return text === "1" || (text !== "0" && refuse("b takes 0 or 1"));
  // The + of an exponent that was escaped only once arrives as a space.
  const number = text.trim().replace(/(?<=e) /i, "+");
  if (letter === "d") return DOUBLE.test(number) ? fromFloat(Number(number)) : refuse("d takes a decimal number");
  if (!"1248".includes(letter)) return refuse("a field starts with b, 1, 2, 4, 8, d, s or x");
  const value = version === 1 ? decimal(number) : base64Integer(text);
  const bits = Number(letter) * 8;
  if (value === undefined) return refuse(`${letter} takes an integer in base ${version === 1 ? 10 : 64}`);
  return BigInt.asIntN(bits, value) === value ? fromInteger(value) : refuse(`it doesn't fit in ${bits} signed bits`);
}

function unescaped(text: string): string | undefined {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    return undefined;
  }
}

function decimal(text: string): bigint | undefined {
  return /^[-+]?\d+$/.test(text) ? BigInt(text) : undefined;
}

/** Ning's code writes the digit 0 as `!`, and its README as `-`, which is the sign where it comes before a digit. */
function base64Integer(text: string): bigint | undefined {
  const negative = text.length > 1 && text[0] === "-";
  let value = 0n;
  for (const character of negative ? text.slice(1) : text) {
    const digit = character === "-" ? 0 : DIGITS.indexOf(character);
    if (digit < 0) return undefined;
    if (value < 2n ** 64n) value = value * 64n + BigInt(digit);
  }
  return negative ? -value : value;
}
