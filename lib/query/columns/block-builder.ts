// Turns stored events into a block, reading their BSON in place.
import { BSON_TYPE } from "../../document/bson-writer.js";
import { BLOB_SUBTYPE, decodeDocument, toJson } from "../../document/document.js";
import { arrivalOf, latestArrivalOf, tieOf } from "../../document/order.js";
import { EventWalker } from "../../document/walker.js";
import { stringifyJson } from "../../json/json.js";
import { isObject, type Json } from "../../json/value.js";
import { uncompressedSize } from "../../lzf/index.js";
import { type Block, gather, keepCommonest, mapTree, type Tree } from "./block.js";
import { ARRAY, ColumnBuilder, grown, NUMBER, OBJECT, picked } from "./column.js";
import type { Selection } from "./selection.js";

/** A block ends at the first new instant after either of these. */
export const BLOCK_ROWS = 65_536;
export const BLOCK_BYTES = 16 * 2 ** 20;
/** And here it ends in any case. */
const MAX_BYTES = 8 * BLOCK_BYTES;
const VALUE_BYTES = 16;

/** What is taken of the fields that nobody has asked for. docs/internals/columns.md lists these. */
export const UNASKED = { fields: 256, depth: 12, textBytes: 2048, elements: 1000, packedBytes: 32_768 };
/** The commonest fields are chosen among these. One object can't take all the places with keys that never repeat. */
const CANDIDATES = { inAll: 8192, inOneObject: 2048 };
/** A block of few rows can afford more than the usual fields, so that a patch has all those of its part. */
const CELLS = UNASKED.fields * BLOCK_ROWS;
const RECENT_TEXTS = 4096;
const SHORT_TEXT = 64;

/** A member's name as it was last seen in some place, since most events list their members alike. */
interface Slot {
  /** As it is stored, with its NUL. */
  name: Buffer;
  field?: FieldBuilder;
  next?: Slot;
}

class FieldBuilder implements Tree<ColumnBuilder> {
  readonly column = new ColumnBuilder();
  readonly members = new Map<string, FieldBuilder>();
  readonly omitted: number[] = [];
  elements?: FieldBuilder;
  whole?: FieldBuilder;
  texts?: FieldBuilder;
  partial = false;
  /** Its own rows so far, if it holds an array's elements. */
  rows = 0;
  lastRow = -1;
  readonly slots = new Map<string, Slot>();
  readonly beforeFirst: Slot = { name: Buffer.alloc(0) };
  /** The codes of short texts by a hash of their bytes, which spares making a string of each. */
  recent?: Uint32Array;

  constructor(
    readonly depth: number,
    readonly selection?: Selection,
    readonly takesTexts = false,
  ) {}

  get count(): number {
    return this.column.count;
  }
}

export class BlockBuilder {
  rows = 0;
  private bytes = 0;
  private fields = 0;
  private time = Number.NaN;
  private times = new Float64Array(16);
  private arrivals = new Float64Array(16);
  private latestArrivals = new Float64Array(16);
  /** Only for rows that share their time with a neighbour. */
  private readonly ties = new Map<number, string>();
  private previous = { bytes: Buffer.alloc(0) as Buffer, start: 0 };
  private readonly root: FieldBuilder;

  constructor(private readonly selection: Selection) {
    this.root = new FieldBuilder(0, selection, selection.texts);
  }

  get isFull(): boolean {
    return this.rows >= BLOCK_ROWS || this.bytes >= BLOCK_BYTES;
  }

  get isOverfull(): boolean {
    return this.bytes >= MAX_BYTES;
  }

  /** Whether the block must end before an event at this time. */
  endsBefore(time: number): boolean {
    return this.isFull && (time !== this.time || this.isOverfull);
  }

  add(event: EventWalker): void {
    const row = this.rows++;
    if (row === this.times.length) {
      this.times = grown(this.times, row + 1);
      this.arrivals = grown(this.arrivals, row + 1);
      this.latestArrivals = grown(this.latestArrivals, row + 1);
    }
    if (event.time === this.time) {
      const { bytes, start } = this.previous;
      if (!this.ties.has(row - 1)) this.ties.set(row - 1, tieOf(new EventWalker(bytes).read(start)));
      this.ties.set(row, tieOf(event));
    }
    this.previous.bytes = event.bytes;
    this.previous.start = event.start;
    this.time = event.time;
    this.times[row] = event.time;
    this.arrivals[row] = arrivalOf(event);
    this.latestArrivals[row] = Math.floor(latestArrivalOf(event) / 1000);
    this.bytes += 4 * VALUE_BYTES;
    if (event.dataType) this.addStored(this.root, row, event, event.dataType, event.dataAt);
  }

  /** The rows as they were added. */
  finish(): Block {
    const { rows, root } = this;
    keepCommonest(root, Math.max(UNASKED.fields, CELLS / rows), this.selection);
    const lengths = new Map<ColumnBuilder, number>();
    const measure = (field: FieldBuilder | undefined, length: number) => {
      if (!field) return;
      lengths.set(field.column, length);
      for (const member of [...field.members.values(), field.whole, field.texts]) measure(member, length);
      measure(field.elements, field.elements?.rows ?? 0);
    };
    measure(root, rows);
    const data = mapTree(root, (column) => column.finish(lengths.get(column) as number));
    const arrivals = this.latestArrivals.slice(0, rows);
    return { origin: 0, times: this.times.slice(0, rows), arrivals, data };
  }

  /** MongoDB gives equal times in any order. */
  finishSorted(): Block {
    const block = this.finish();
    const { times, arrivals, ties, rows } = this;
    const tieAt = (row: number) => ties.get(row) ?? "";
    const compare = (a: number, b: number) =>
      times[a] - times[b] || arrivals[a] - arrivals[b] || (tieAt(a) < tieAt(b) ? -1 : +(tieAt(a) > tieAt(b)));
    let row = 1;
    while (row < rows && compare(row - 1, row) <= 0) row++;
    if (row >= rows) return block;
    // A plain array's sort is quick on what is nearly in order already.
    const index = new Int32Array(Array.from({ length: rows }, (_, at) => at).sort(compare));
    const data = gather([{ field: block.data, index }], rows);
    return { origin: 0, times: picked(times, index), arrivals: picked(block.arrivals as Float64Array, index), data };
  }

  private addStored(field: FieldBuilder, row: number, walker: EventWalker, type: number, at: number): void {
    const { view, bytes } = walker;
    this.bytes += VALUE_BYTES;
    if (type === BSON_TYPE.int32) field.column.add(row, NUMBER, view.getInt32(at, true));
    else if (type === BSON_TYPE.double) field.column.add(row, NUMBER, view.getFloat64(at, true));
    else if (type === BSON_TYPE.string) this.addText(field, row, bytes, at + 4, at + 3 + view.getInt32(at, true));
    else if (type === BSON_TYPE.boolean) field.column.add(row, field.column.codeOf(bytes[at] === 1), 0);
    else if (type === BSON_TYPE.null) field.column.add(row, field.column.codeOf(null), 0);
    else if (type === BSON_TYPE.int64 && Number.isSafeInteger(walker.int64(at)))
      field.column.add(row, NUMBER, walker.int64(at));
    else if (type === BSON_TYPE.object && !field.selection?.whole) this.addObject(field, row, walker, at);
    else if (type === BSON_TYPE.array) this.addArray(field, row, walker, at);
    else if (!isAsked(field) && unpackedBytes(walker, type, at) > UNASKED.packedBytes) field.omitted.push(this.time);
    else this.addJson(field, row, jsonAt(walker, type, at));
  }

  private addText(field: FieldBuilder, row: number, bytes: Buffer, start: number, end: number): void {
    const { column } = field;
    if (end - start > SHORT_TEXT || column.count < 64) {
      if (end - start > UNASKED.textBytes && !isAsked(field)) field.omitted.push(this.time);
      else column.add(row, this.codeOf(column, bytes.toString("utf8", start, end)), 0);
      return;
    }
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]) | 0;
    field.recent ??= new Uint32Array(RECENT_TEXTS);
    const slot = Math.imul(hash, 0x9e3779b1) >>> 20;
    if (!spells(column.dictionary[field.recent[slot]], bytes, start, end))
      field.recent[slot] = this.codeOf(column, bytes.toString("utf8", start, end));
    column.add(row, field.recent[slot], 0);
  }

  private addObject(field: FieldBuilder, row: number, walker: EventWalker, start: number): void {
    const { bytes } = walker;
    this.open(field, row);
    let texts: string[] | undefined;
    for (let at = start + 4, slot = field.beforeFirst; bytes[at] !== 0; ) {
      if (!slot.next || !isNamed(bytes, at, slot.next.name)) {
        walker.step(at);
        slot.next = this.slotFor(field, walker);
      }
      slot = slot.next;
      const type = bytes[at];
      const valueAt = at + 1 + slot.name.length;
      at = walker.endOf(type, valueAt);
      const member = slot.field;
      if (member) {
        // Only a program that writes to MongoDB directly can store a name twice.
        if (member.lastRow === row) continue;
        member.lastRow = row;
        this.addStored(member, row, walker, type, valueAt);
      } else if (field.takesTexts) {
        texts ??= [];
        storedTexts(walker, type, valueAt, texts);
      }
    }
    if (texts) this.addTexts(field, row, texts);
  }

  private addArray(field: FieldBuilder, row: number, walker: EventWalker, start: number): void {
    const { bytes } = walker;
    let length = 0;
    for (let at = start + 4; bytes[at] !== 0; length++) at = walker.step(at);
    const elements = this.openArray(field, row, length);
    for (let at = start + 4; elements && bytes[at] !== 0; ) {
      at = walker.step(at);
      this.addStored(elements, elements.rows++, walker, walker.type, walker.valueAt);
    }
  }

  private addJson(field: FieldBuilder, row: number, value: Json): void {
    this.bytes += VALUE_BYTES;
    if (typeof value === "number") field.column.add(row, NUMBER, value);
    else if (Array.isArray(value)) {
      const elements = this.openArray(field, row, value.length);
      if (elements) for (const element of value) this.addJson(elements, elements.rows++, element);
    } else if (isObject(value)) {
      this.open(field, row);
      const texts: string[] = [];
      for (const name of Object.keys(value)) {
        const member = this.memberFor(field, name);
        if (member) this.addJson(member, row, value[name]);
        else if (field.takesTexts) jsonTexts(value[name], texts);
      }
      if (texts.length) this.addTexts(field, row, texts);
      if (!field.selection?.whole) return;
      field.whole ??= new FieldBuilder(0, undefined, true);
      this.addJson(field.whole, row, stringifyJson(value));
    } else if (typeof value === "string" && value.length > UNASKED.textBytes && !isAsked(field))
      field.omitted.push(this.time);
    else field.column.add(row, this.codeOf(field.column, value), 0);
  }

  private addTexts(field: FieldBuilder, row: number, texts: string[]): void {
    field.texts ??= new FieldBuilder(0, undefined, true);
    this.addJson(field.texts, row, texts);
  }

  private codeOf(column: ColumnBuilder, value: Parameters<ColumnBuilder["codeOf"]>[0]): number {
    const before = column.bytes;
    const code = column.codeOf(value);
    this.bytes += column.bytes - before;
    return code;
  }

  private open(field: FieldBuilder, row: number): void {
    field.column.add(row, OBJECT, 0);
    // A selected member is listed even if no event has it, to show that it has not been left out.
    const selected = field.selection?.members;
    if (selected && field.members.size === 0) for (const name of selected.keys()) this.memberFor(field, name);
  }

  /** Gives nothing if the array is omitted. */
  private openArray(field: FieldBuilder, row: number, length: number): FieldBuilder | undefined {
    if (length > UNASKED.elements && !isAsked(field)) return void field.omitted.push(this.time);
    field.column.add(row, ARRAY, length);
    field.elements ??= new FieldBuilder(field.depth + 1, field.selection, field.takesTexts);
    return field.elements;
  }

  private slotFor(field: FieldBuilder, walker: EventWalker): Slot {
    // By its bytes, since names that aren't UTF-8 can differ in length and still read alike.
    const key = walker.bytes.toString("latin1", walker.nameAt, walker.valueAt);
    let slot = field.slots.get(key);
    if (slot) return slot;
    slot = { name: Buffer.from(key, "latin1"), field: this.memberFor(field, walker.name()), next: undefined };
    this.bytes += 4 * VALUE_BYTES + 2 * key.length;
    field.slots.set(key, slot);
    return slot;
  }

  /** Gives nothing if the member is left out. */
  private memberFor(field: FieldBuilder, name: string): FieldBuilder | undefined {
    let member = field.members.get(name);
    if (member) return member;
    const selected = field.selection?.members.get(name);
    const fits =
      this.fields < CANDIDATES.inAll && field.members.size < CANDIDATES.inOneObject && field.depth < UNASKED.depth;
    if (selected || (this.selection.everything && fits && name.length <= UNASKED.textBytes)) {
      member = new FieldBuilder(field.depth + 1, selected, field.takesTexts || selected?.texts);
      field.members.set(name, member);
      this.fields++;
    } else field.partial = true;
    return member;
  }
}

const isAsked = (field: FieldBuilder): boolean => field.selection !== undefined || field.takesTexts;

function isNamed(bytes: Buffer, element: number, name: Buffer): boolean {
  for (let index = 0; index < name.length; index++) if (bytes[element + 1 + index] !== name[index]) return false;
  return true;
}

/** Whether the bytes are this text, and ASCII. */
function spells(text: unknown, bytes: Buffer, start: number, end: number): boolean {
  if (typeof text !== "string" || text.length !== end - start) return false;
  for (let at = start; at < end; at++) if (bytes[at] > 127 || bytes[at] !== text.charCodeAt(at - start)) return false;
  return true;
}

function unpackedBytes(walker: EventWalker, type: number, at: number): number {
  const isPacked = type === BSON_TYPE.binary && walker.bytes[at + 4] === BLOB_SUBTYPE;
  return isPacked ? uncompressedSize(walker.bytes.subarray(at + 5, walker.endOf(type, at))) : 0;
}

/** Any value, by way of the driver, which reads it as the `d` of a document. */
function jsonAt(walker: EventWalker, type: number, at: number): Json {
  const value = walker.bytes.subarray(at, walker.endOf(type, at));
  const document = Buffer.concat([Buffer.from("....\0d\0"), value, Buffer.of(0)]);
  document.writeInt32LE(document.length);
  document[4] = type;
  return toJson(decodeDocument(document).d);
}

function storedTexts(walker: EventWalker, type: number, start: number, texts: string[]): void {
  const { bytes } = walker;
  if (type === BSON_TYPE.string) texts.push(bytes.toString("utf8", start + 4, walker.endOf(type, start) - 1));
  else if (type === BSON_TYPE.object || type === BSON_TYPE.array) {
    for (let at = start + 4; bytes[at] !== 0; ) {
      at = walker.step(at);
      storedTexts(walker, walker.type, walker.valueAt, texts);
    }
  } else if (walker.endOf(type, start) - start > 1 && Number.isNaN(walker.number(type, start)))
    jsonTexts(jsonAt(walker, type, start), texts);
}

function jsonTexts(value: Json, texts: string[]): void {
  if (typeof value === "string") texts.push(value);
  else if (typeof value === "object" && value !== null)
    for (const inner of Object.values(value)) jsonTexts(inner, texts);
}
