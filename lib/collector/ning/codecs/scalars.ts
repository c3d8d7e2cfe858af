import { isUtf8 } from "node:buffer";
import { fitsLong } from "../../../event/storable.js";

// How the values that JSON lacks enter an event.

export function fromInteger(value: bigint): number | bigint | string {
  if (!fitsLong(value)) return String(value);
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function fromFloat(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** `unscaled` × 10^-`scale`: a number if that has the same digits, and otherwise text. */
export function fromDecimal(unscaled: bigint, scale: number): number | bigint | string {
  if (scale === 0 || unscaled === 0n) return fromInteger(unscaled);
  const sign = unscaled < 0n ? "-" : "";
  const digits = String(unscaled).slice(sign.length);
  const nearest = Number(`${unscaled}e${-scale}`);
  const [mantissa, exponent] = Math.abs(nearest).toExponential().split("e");
  const sameDigits = mantissa.replace(".", "") === digits.replace(/(?<!0)0+$/, "");
  if (sameDigits && Number(exponent) === digits.length - 1 - scale) return nearest;
  // Spelling out the zeros of a large scale would take memory to match.
  if (scale < 0 || scale > digits.length + 6) return `${unscaled}e${-scale}`;
  const padded = digits.padStart(scale + 1, "0");
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

/** For formats that have one type for both text and binary. */
export function fromBytes(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "base64");
}
