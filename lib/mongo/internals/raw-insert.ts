import { BSON, type Db, type Document } from "mongodb";
import * as wire from "mongodb/lib/cmap/commands.js";
import { BSON_TYPE } from "../../document/bson-writer.js";
import type { EventDocument } from "../../document/document.js";
import { idTypeOf } from "../../document/raw-events.js";

// Events are serialised once, before the spool. These functions work on those bytes: documents back to back.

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

export interface InsertFailure {
  /** Counts the documents that were sent, from 0. */
  index: number;
  code: number;
  errmsg: string;
  errInfo?: Document;
  /** Of the unique index that objected. */
  keyPattern?: Document;
}

// The driver's public methods take only objects, and serialising those costs as much as the insert itself. This class
// of its wire protocol takes bytes. It is internal, which is why package.json pins the driver's version exactly.
const { DocumentSequence } = wire as {
  DocumentSequence: new (field: string) => { push(document: Document, bytes: Buffer): number };
};

/** Inserts all that it can, and returns the failures. At most 100,000 documents and 40 MB go in one call. */
export async function insertDocuments(db: Db, collection: string, parts: readonly Buffer[]): Promise<InsertFailure[]> {
  const documents = new DocumentSequence("documents");
  for (const part of parts) documents.push({}, part);
  const { w, j } = db.writeConcern ?? {};
  const reply = await db.command({ insert: collection, documents, ordered: false, writeConcern: { w, j } });
  if (reply.writeConcernError) throw new Error(reply.writeConcernError.errmsg);
  return reply.writeErrors ?? [];
}
