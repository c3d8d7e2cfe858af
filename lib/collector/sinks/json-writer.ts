import { BSON_TYPE } from "../../document/bson-writer.js";
import { decompressSync } from "../../lzf/index.js";
import { JsonOutput } from "./json-output.js";

const [OPEN_BRACE, OPEN_BRACKET, COMMA, COLON] = Buffer.from("{[,:");
// A control character becomes \u0001, and no other byte of BSON grows more.
const MAX_GROWTH = 6;
const SLACK = 256;

/** Turns spooled BSON into JSON bytes without building objects, which would cost several times as much. */
export class JsonWriter extends JsonOutput {
  private source: Buffer = Buffer.alloc(0);
  private view = new DataView(this.source.buffer);

  /** Makes room for the document at an offset, and for a few short members more. Its values can then be written. */
  begin(documents: Buffer, at: number): void {
    if (documents !== this.source) {
      this.source = documents;
      this.view = new DataView(documents.buffer, documents.byteOffset, documents.length);
    }
    this.room = this.view.getInt32(at, true) * MAX_GROWTH + SLACK;
    this.reserve(0);
  }

  /** Writes the value of this BSON type at an offset, and returns where it ends. */
  value(type: number, at: number): number {
    const { view } = this;
    switch (type) {
      case BSON_TYPE.string: {
        const end = at + 4 + view.getInt32(at, true);
        this.string(this.source, at + 4, end - 1);
        return end;
      }
      case BSON_TYPE.int32:
        this.integer(view.getInt32(at, true));
        return at + 4;
      case BSON_TYPE.double:
        this.double(view.getFloat64(at, true));
        return at + 8;
      case BSON_TYPE.object:
      case BSON_TYPE.array:
        return this.container(at, type === BSON_TYPE.object);
      case BSON_TYPE.boolean:
        this.ascii(this.source[at] ? "true" : "false");
        return at + 1;
      case BSON_TYPE.int64:
        this.ascii(String(view.getBigInt64(at, true)));
        return at + 8;
      case BSON_TYPE.objectId:
        return this.hex(this.source, at, at + 12);
      case BSON_TYPE.binary: {
        // A blob is JSON already.
        const end = at + 5 + view.getInt32(at, true);
        this.raw(decompressSync(this.source.subarray(at + 5, end)));
        return end;
      }
      default:
        this.ascii("null");
        return at;
    }
  }

  private container(start: number, isObject: boolean): number {
    const { source } = this;
    const opening = isObject ? OPEN_BRACE : OPEN_BRACKET;
    this.bytes[this.length++] = opening;
    let at = start + 4;
    while (source[at]) {
      if (at > start + 4) this.bytes[this.length++] = COMMA;
      let keyEnd = at + 1;
      while (source[keyEnd]) keyEnd++;
      if (isObject) {
        this.string(this.source, at + 1, keyEnd);
        this.bytes[this.length++] = COLON;
      }
      at = this.value(source[at], keyEnd + 1);
    }
    // In ASCII, each bracket closes two places after it opens.
    this.bytes[this.length++] = opening + 2;
    return at + 1;
  }
}
