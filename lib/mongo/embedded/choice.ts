import { MongoClient } from "mongodb";
import { makeFolder } from "../../base/files.js";
import { readRecord, writeRecord } from "./files.js";

/**
 * Whether `"mongo-embedded": "auto"` means the embedded server. The first start decides, by whether a MongoDB
 * answers at the URL, and later ones keep to that, so that an outage never sends events to a second database.
 */
export async function choosesEmbedded(dataDir: string, url: string): Promise<boolean> {
  const record = await readRecord(dataDir);
  if (record) return record.embedded;
  if (!(await answers(url))) return true;
  await makeFolder(dataDir);
  await writeRecord(dataDir, { embedded: false });
  return false;
}

async function answers(url: string): Promise<boolean> {
  const client = new MongoClient(url, {
    directConnection: true,
    serverSelectionTimeoutMS: 5000,
    connectTimeoutMS: 4000,
  });
  const answered = new Promise<boolean>((resolve) => {
    client.once("serverHeartbeatSucceeded", () => resolve(true));
    client.once("serverHeartbeatFailed", () => resolve(false));
    client.connect().catch(() => resolve(false));
  });
  return answered.finally(() => client.close());
}
