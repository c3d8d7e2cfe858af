import { Mongod } from "./mongod.js";
import { Relay } from "./relay.js";
import { eventually } from "./wait.js";

/**
 * A replica set that has a primary. `primary()` waits until every member is in step, and gives that one.
 * With `relayed`, each member is known by the address of its `relay`. With `arbiter`, the last one holds no data.
 */
export async function startReplicaSet({ name, size, path, args = [], settings = {}, relayed, arbiter }) {
  // WiredTiger evicts once 5% of its cache is dirty. With a small cache, that takes most of the CPU under load.
  const common = ["--replSet", name, "--oplogSize", "256", "--wiredTigerCacheSizeGB", "2"];
  const members = await Promise.all(
    Array.from({ length: size }, () => Mongod.start({ path, args: [...args, ...common] })),
  );
  if (relayed) for (const member of members) member.relay = await Relay.start(member.port);
  const hosts = members.map((member) => `127.0.0.1:${(member.relay ?? member).port}`);
  const config = hosts.map((host, _id) => ({ _id, host, arbiterOnly: Boolean(arbiter) && _id === size - 1 }));
  await members[0].client.db("admin").command({ replSetInitiate: { _id: name, members: config, settings } });
  const hello = (member) => member.client.db("admin").command({ hello: 1 });
  const primary = (timeout) =>
    eventually(async () => {
      const states = await Promise.all(members.map(hello));
      return (
        states.every((state) => state.isWritablePrimary || state.secondary || state.arbiterOnly) &&
        members[states.findIndex((state) => state.isWritablePrimary)]
      );
    }, timeout);
  await primary();
  return {
    members,
    hosts,
    primary,
    urlOf: (database) => `mongodb://${hosts}/${database}?replicaSet=${name}`,
    stop: () => Promise.all(members.map((member) => member.stop())),
  };
}

/** Elections that take a few seconds, not ten. */
export const QUICK_ELECTIONS = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 };
