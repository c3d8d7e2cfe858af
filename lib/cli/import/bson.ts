import { BSON } from "mongodb";
import { InputError, messageOf } from "../../base/errors.js";
import type { JsonObject } from "../../json/value.js";
import { withoutWrappers } from "./json/extended.js";
import { attempt, type Entry, InputFault, type Records, through } from "./records.js";

const LARGEST = 2 ** 24 + 2 ** 14;

/** The documents of a dump, back to back. A document's number stands for its line. */
export function bsonRecords(bytes: AsyncIterable<Buffer>): Records {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let needed = 4;
  let count = 0;
  const pieces = through(bytes, (piece): Entry[] => {
    if (!piece)
      return heldBytes ? [{ line: count + 1, fault: "the document is not whole; is the file cut short?" }] : [];
    held.push(piece);
    heldBytes += piece.length;
    if (heldBytes < needed) return [];
    const entries: Entry[] = [];
    let rest = Buffer.concat(held);
    for (needed = 4; rest.length >= 4; needed = 4) {
      needed = rest.readUInt32LE(0);
      if (needed < 5 || needed > LARGEST) throw new InputFault("it is damaged: no document starts here", count + 1);
      if (rest.length < needed) break;
      entries.push(attempt(++count, () => withoutWrappers(extendedJsonOf(rest.subarray(0, needed)))));
      rest = rest.subarray(needed);
    }
    held = [rest];
    heldBytes = rest.length;
    return entries;
  });
  return { format: "BSON", pieces };
}

function extendedJsonOf(bytes: Buffer): JsonObject {
  try {
    return BSON.EJSON.serialize(BSON.deserialize(bytes, { promoteValues: false, bsonRegExp: true }), {
      relaxed: false,
    });
  } catch (error) {
    throw new InputError("invalid_event", `the document is damaged: ${messageOf(error)}`);
  }
}
