// The driver's public methods take only objects. Parsing the spool's BSON so that the driver can serialise it again
// would double the collector's work for each event, so this uses the class of its wire protocol that takes bytes.
// It inserts 1.2 to 1.6 times as fast, in `npm run bench -- ingest --only internals`.
import { type Db, type Document, MongoServerError, type UUID } from "mongodb";
import * as wire from "mongodb/lib/cmap/commands.js";

const { DocumentSequence } = wire as {
  DocumentSequence: new (field: string) => { push(document: Document, bytes: Buffer): number };
};

export interface WriteFailure {
  /** Counts the documents that were sent, from 0. */
  index: number;
  code: number;
  errmsg: string;
  errInfo?: Document;
  /** Of the unique index that objected. */
  keyPattern?: Document;
}

/**
 * Inserts all that it can, and returns the failures. At most 100,000 documents and 40 MB go in one call.
 * With `collectionUUID`, a collection that has been dropped is an error, where MongoDB would otherwise make a new one.
 */
export async function insertDocuments(
  db: Db,
  collection: string,
  parts: readonly Buffer[],
  collectionUUID?: UUID,
): Promise<WriteFailure[]> {
  const documents = new DocumentSequence("documents");
  for (const part of parts) documents.push({}, part);
  const { w, j } = db.writeConcern ?? {};
  const reply = await db.command({
    insert: collection,
    documents,
    ordered: false,
    writeConcern: { w, j },
    ...(collectionUUID && { collectionUUID }),
  });
  if (reply.writeConcernError) throw new MongoServerError(reply.writeConcernError);
  return reply.writeErrors ?? [];
}
