import { BSON } from "mongodb";
import { BSON_TYPE } from "./bson-writer.js";
import type { EventDocument } from "./document.js";

// Events are serialised once, before the spool, as BSON documents that start with `_id`, `t` and `d`. These functions
// work on such documents, back to back in one buffer, without parsing them.

const ID_TYPE = 4;
export const ID_VALUE = ID_TYPE + 1 + "_id\0".length;
/** From the start of `t` or `d` to its value: the type, the name and a NUL. */
export const SHORT_NAME = 3;
const TIME_BYTES = 8;

export function idTypeOf(documents: Buffer, at: number): number {
  return documents[at + ID_TYPE];
}

export function timeOf(documents: Buffer, at: number): number {
  const time = idEnd(documents, at) + SHORT_NAME;
  return documents.readInt32LE(time + 4) * 2 ** 32 + documents.readUInt32LE(time);
}

/** Where the element `d` starts, with its type. */
export function dataStart(documents: Buffer, at: number): number {
  return idEnd(documents, at) + SHORT_NAME + TIME_BYTES;
}

/** Cuts between documents, into pieces of at most `maxBytes` or of one document. By default that gives each document. */
export function splitDocuments(bytes: Buffer, maxBytes = 0): Buffer[] {
  if (bytes.length <= maxBytes) return [bytes];
  const pieces: Buffer[] = [];
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    do end += bytes.readInt32LE(end);
    while (end < bytes.length && end + bytes.readInt32LE(end) - start <= maxBytes);
    pieces.push(bytes.subarray(start, end));
  }
  return pieces;
}

export function hasSenderId(documents: Buffer): boolean {
  for (let at = 0; at < documents.length; at += documents.readInt32LE(at))
    if (idTypeOf(documents, at) !== BSON_TYPE.objectId) return true;
  return false;
}

export function readDocument(document: Buffer): EventDocument {
  return BSON.deserialize(document, { useBigInt64: true }) as EventDocument;
}

function idEnd(documents: Buffer, at: number): number {
  const value = at + ID_VALUE;
  switch (idTypeOf(documents, at)) {
    case BSON_TYPE.objectId:
      return value + 12;
    case BSON_TYPE.string:
      return value + 4 + documents.readInt32LE(value);
    case BSON_TYPE.object:
      return value + documents.readInt32LE(value);
    case BSON_TYPE.int32:
      return value + 4;
    case BSON_TYPE.boolean:
      return value + 1;
    default:
      return value + 8;
  }
}
