import { BSON_TYPE } from "./bson-writer.js";

// A spooled event is a BSON document that starts with `_id`, `t` and `d`. These find them by the document's offset.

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
