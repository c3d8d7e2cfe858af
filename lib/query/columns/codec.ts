// The stored form of columns. A change here needs a new version in the cache keys (stored-blocks.ts).
//
//   times    LZF( planes of the uint32 differences between neighbouring times )
//   column   LZF( uint32 bytes of numbers | uint32 bytes of codes | uint32 size in memory |
//                 planes of the float64 numbers | planes of the codes | the dictionary as a JSON array )
//
// All is little-endian. "Planes" are all first bytes, then all second bytes and so on, which gives LZF long runs.

import { parseJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import { compressSync, decompressSync } from "../../lzf/index.js";
import { Fork } from "../filters/cell.js";
import { type Codes, type Column, cellText, codesFor, narrowed, type Times, widened } from "./column.js";

const HEADER = 12;

function toPlanes(values: Codes | Times): Uint8Array {
  const { length, BYTES_PER_ELEMENT: width } = values;
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  const planes = new Uint8Array(bytes.length);
  for (let plane = 0, at = 0; plane < width; plane++)
    for (let row = 0; row < length; row++) planes[at++] = bytes[row * width + plane];
  return planes;
}

function fromPlanes<Values extends Codes | Times>(
  planes: Uint8Array,
  Kind: { new (length: number): Values; BYTES_PER_ELEMENT: number },
): Values {
  const width = Kind.BYTES_PER_ELEMENT;
  const length = planes.length / width;
  const values = new Kind(length);
  const bytes = new Uint8Array(values.buffer);
  for (let plane = 0, at = 0; plane < width; plane++)
    for (let row = 0; row < length; row++) bytes[row * width + plane] = planes[at++];
  return values;
}

export function encodeTimes(times: Times): Uint8Array {
  const differences = new Uint32Array(times);
  for (let row = differences.length - 1; row > 0; row--) differences[row] -= differences[row - 1];
  return compressSync(toPlanes(differences));
}

export function decodeTimes(stored: Uint8Array): Uint32Array {
  const times = fromPlanes(decompressSync(stored), Uint32Array);
  for (let row = 1; row < times.length; row++) times[row] += times[row - 1];
  return times;
}

export function encodeColumn({ numbers, codes = new Uint8Array(), dictionary, bytes }: Column): Uint8Array {
  const header = Buffer.alloc(HEADER);
  for (const [index, size] of [numbers.length * 8, codes.byteLength, bytes].entries())
    header.writeUInt32LE(size, index * 4);
  const text = Buffer.from(`[${dictionary.map(cellText).join()}]`);
  return compressSync(Buffer.concat([header, toPlanes(widened(numbers)), toPlanes(codes), text]));
}

export function decodeColumn(stored: Uint8Array): Column {
  const plain = decompressSync(stored);
  const bytes = Buffer.from(plain.buffer, plain.byteOffset, plain.byteLength);
  const codesAt = HEADER + bytes.readUInt32LE(0);
  const textAt = codesAt + bytes.readUInt32LE(4);
  const entries = parseJson(bytes.toString("utf8", textAt)) as [Json?, number?][];
  const dictionary = entries.map(([value, depth]) => (depth === undefined ? value : new Fork(value as Json[], depth)));
  return {
    numbers: narrowed(fromPlanes(bytes.subarray(HEADER, codesAt), Float64Array)),
    codes: textAt > codesAt ? fromPlanes<Codes>(bytes.subarray(codesAt, textAt), codesFor(entries.length)) : undefined,
    dictionary,
    bytes: bytes.readUInt32LE(8),
  };
}
