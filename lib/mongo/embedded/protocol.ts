import { join } from "node:path";

// A client holds the embedded server by staying connected to its keeper, which sends one line of JSON: a Greeting.
// The client lets go by ending its half of the connection; the last one's is closed only after mongod has stopped.

export type Greeting = { port: number; version: string } | { error: string };

export const KEEPER_SOCKET = "keeper";
export const keeperFolder = (dataDir: string): string => join(dataDir, "run");
export const databaseFolder = (dataDir: string): string => join(dataDir, "mongo");
