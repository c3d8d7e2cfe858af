// The blobs of a part, each compressed with LZF. A change here needs a new version of the key (mongo/manifests.ts).
//
//   0        the outline: the tree of fields as JSON, in which a column is its rows, its kinds and its blob's number
//   1, 2     the times and the arrivals in ms, each as a column of the differences from the row before
//   3 and on a column: uint32 bytes of the header | the header as JSON | the units | the codes
//
// A header is [rows, kinds, base, scale, bytes of a unit, bytes of a code, first value, dictionary], padded to 8 bytes.
// All is little-endian. A column with only objects, or with no value, has no blob.
import { parseJson, stringifyJson } from "../../json/json.js";
import { compressSync, decompressInto, decompressSync, uncompressedSize } from "../../lzf/index.js";
import { type Block, mapTree, type Tree } from "./block.js";
import {
  ARRAY,
  type Codes,
  type Column,
  codesBelow,
  columnOf,
  ENTRY,
  emptyDictionary,
  has,
  hasOnly,
  MISSING,
  NUMBER,
  noNumbers,
  OBJECT,
  packed,
  sameCodes,
} from "./column.js";

export const [OUTLINE, TIMES, ARRIVALS] = [0, 1, 2];

export interface StoredColumn {
  rows: number;
  kinds: number;
  blob?: number;
}

export type Outline = Tree<StoredColumn>;

export type Decoded = Outline | Block["times"] | Column;

type Header = [number, number, number, number, number, number, number, Column["dictionary"]];

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView) => new Uint8Array(buffer, byteOffset, byteLength);

export function encodeBlock({ origin, times, arrivals, data }: Block): Uint8Array[] {
  const blobs = [new Uint8Array(), encodeSequence(times, origin), encodeSequence(arrivals as Float64Array, 0)];
  const outline = mapTree(data, (column): StoredColumn => {
    const isUniform = hasOnly(column, OBJECT) || hasOnly(column, MISSING);
    const blob = isUniform ? undefined : blobs.push(encodeColumn(column)) - 1;
    return { rows: column.codes.length, kinds: column.kinds, blob };
  });
  const text = JSON.stringify(outline, (_, value) => (value instanceof Map ? [...value] : value));
  return blobs.with(OUTLINE, compressSync(Buffer.from(text)));
}

export const decodeOutline = (blob: Uint8Array): Outline =>
  // Until it has been mapped, a tree's members are a list of pairs.
  mapTree(JSON.parse(decompressSync(blob).toString()) as Outline, (column) => column);

function encodeColumn(column: Column, first = 0): Uint8Array {
  const { kinds, codes, units, base, scale, dictionary } = column;
  const unitBytes = has(column, NUMBER) || has(column, ARRAY) ? units.BYTES_PER_ELEMENT : 0;
  const codeBytes = hasOnly(column, NUMBER) ? 0 : codes.BYTES_PER_ELEMENT;
  const header: Header = [codes.length, kinds, base, scale, unitBytes, codeBytes, first, dictionary.slice(ENTRY)];
  const text = Buffer.from(stringifyJson(header));
  const start = Buffer.alloc(aligned(4 + text.length));
  text.copy(start, start.writeUInt32LE(text.length));
  const unitsPart = Buffer.alloc(aligned(unitBytes * codes.length));
  if (unitBytes) unitsPart.set(bytesOf(units));
  return compressSync(Buffer.concat([start, unitsPart, bytesOf(codes.subarray(0, codeBytes && codes.length))]));
}

const aligned = (bytes: number) => Math.ceil(bytes / 8) * 8;

function decode(blob: Uint8Array): [Column, first: number] {
  const plain = Buffer.allocUnsafeSlow(uncompressedSize(blob));
  decompressInto(blob, plain);
  const headerEnd = 4 + plain.readUInt32LE();
  const header = parseJson(plain.toString("utf8", 4, headerEnd)) as Header;
  const [rows, kinds, base, scale, unitBytes, codeBytes, first, entries] = header;
  // A view would keep the bytes of a large dictionary in memory too.
  const [buffer, at] =
    headerEnd > 1024 ? [plain.buffer.slice(aligned(headerEnd)), 0] : [plain.buffer, aligned(headerEnd)];
  const view = (width: number, offset: number) =>
    new (width === 8 ? Float64Array : codesBelow(2 ** (8 * width)))(buffer as ArrayBuffer, offset, rows);
  const numbers = unitBytes ? { units: view(unitBytes, at), base, scale } : noNumbers(rows);
  const codes = codeBytes ? (view(codeBytes, at + aligned(unitBytes * rows)) as Codes) : sameCodes(NUMBER, rows);
  return [columnOf(kinds, codes, numbers, emptyDictionary().concat(entries)), first];
}

export const decodeColumn = (blob: Uint8Array): Column => decode(blob)[0];

function encodeSequence(values: Block["times"], origin: number): Uint8Array {
  const differences = new Float64Array(values.length);
  for (let row = 1; row < values.length; row++) differences[row] = values[row] - values[row - 1];
  return encodeColumn(columnOf(1 << NUMBER, sameCodes(NUMBER, values.length), packed(differences)), origin + values[0]);
}

/** Times count from the first, and arrivals from the epoch. */
export function decodeSequence(blob: Uint8Array, number: number): Block["times"] {
  const [{ units, base }, first] = decode(blob);
  const values = number === TIMES ? new Uint32Array(units.length) : new Float64Array(units.length);
  for (let row = 0, value = number === TIMES ? 0 : first; row < units.length; row++) {
    value += units[row] + base;
    values[row] = value;
  }
  return values;
}
