import { InputError } from "../../../../base/errors.js";
import type { Json } from "../../../../json/value.js";
import { ByteReader } from "../byte-reader.js";
import { ARRAY_END, ARRAY_START, type SmileLimits, SmileParser } from "./parser.js";

export type { SmileLimits };

const HEADER = Buffer.from(":)\n");
const END_MARKER = 0xff;

export function isSmile(bytes: Buffer, at = 0): boolean {
  return bytes[at] === HEADER[0] && bytes[at + 1] === HEADER[1] && bytes[at + 2] === HEADER[2];
}

/**
 * The root values of one or more documents, with the elements of a root array in its place.
 * A value that can't be read comes as its error. If that hides where the next one starts, reading resumes at a header.
 */
export function* smileItems(bytes: Buffer, limits: SmileLimits): Generator<Json | InputError> {
  const reader = new ByteReader(bytes, "Smile");
  const parser = new SmileParser(reader, limits);
  let inArray = false;
  while (reader.remaining || inArray) {
    try {
      parser.flaw = undefined;
      if (!inArray && isSmile(bytes, reader.position)) {
        reader.skip(HEADER.length);
        parser.startDocument(reader.byte());
        continue;
      }
      const token = reader.byte();
      if (token === (inArray ? ARRAY_END : ARRAY_START)) inArray = !inArray;
      else if (inArray || token !== END_MARKER) {
        const value = parser.value(token);
        yield parser.flaw ?? value;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      yield error;
      const next = bytes.indexOf(HEADER, Math.max(reader.position - 1, 0));
      if (next < 0) return;
      reader.position = next;
      inArray = false;
    }
  }
}
