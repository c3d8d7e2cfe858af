// The database in which a user is defined can be found out only once the server answers, which may be long after the
// client's Db has been handed to Cube's `register`. The driver has no public way to change it then.
// test/mongo/secured.test.js fails if this stops working.
import type { MongoClient, MongoCredentials } from "mongodb";

/** Has a client that isn't connected yet log in against another database. */
export function setAuthSource(client: MongoClient, credentials: MongoCredentials, source: string): void {
  const { merge } = credentials.constructor as typeof MongoCredentials;
  Object.assign(client.options, { credentials: merge(credentials, { source }) });
}
