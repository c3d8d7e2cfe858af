import { types } from "node:util";
import { MAX_CHUNK } from "./kernel/layout.js";

/** Both engines write the same bytes and throw the same errors. */
export type Engine = "wasm" | "js";

export interface EngineOptions {
  /** By default WebAssembly, and JavaScript where that is off. */
  engine?: Engine;
}

export interface LimitOptions {
  /** More plain bytes than this fail with `ERR_OUTPUT_LIMIT`. */
  maxOutputLength?: number;
}

export interface CompressOptions extends EngineOptions {
  /** Plain bytes per chunk, from 1 to the default of 65535. */
  chunkSize?: number;
}

export interface DecompressOptions extends EngineOptions, LimitOptions {
  /** Whether to pass over bytes that follow an end marker, in place of failing with `ERR_TRAILING_DATA`. */
  ignoreTrailing?: boolean;
}

const kindOf = (value: unknown): string => (value === null ? "null" : (value?.constructor?.name ?? typeof value));

export function checkBytes(name: string, value: unknown): asserts value is Uint8Array {
  if (!types.isUint8Array(value)) throw new TypeError(`${name} must be a Buffer or Uint8Array, not ${kindOf(value)}`);
}

/** Output that lands on unread input would spoil it without an error. */
export function checkTarget(input: Uint8Array, target: Uint8Array): void {
  checkBytes("input", input);
  checkBytes("target", target);
  if (input.buffer !== target.buffer) return;
  const sharedEnd = Math.min(input.byteOffset + input.length, target.byteOffset + target.length);
  if (Math.max(input.byteOffset, target.byteOffset) < sharedEnd) throw new RangeError("target must not overlap input");
}

export function checkInteger(name: string, value: unknown, min = 0, max = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== "number") throw new TypeError(`${name} must be a number, not ${kindOf(value)}`);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  throw new RangeError(`${name} must be an integer ${range}, not ${value}`);
}

export const chunkSizeOf = ({ chunkSize = MAX_CHUNK }: CompressOptions): number =>
  checkInteger("chunkSize", chunkSize, 1, MAX_CHUNK);

export const limitOf = ({ maxOutputLength = Infinity }: LimitOptions): number =>
  maxOutputLength === Infinity ? Infinity : checkInteger("maxOutputLength", maxOutputLength);
