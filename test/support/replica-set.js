import { Mongod } from "./mongod.js";
import { eventually } from "./wait.js";

/** A replica set that has a primary. `primary()` waits until every member is in step, and gives that one. */
export async function startReplicaSet({ name, size, path, args = [], settings = {} }) {
  const common = ["--replSet", name, "--oplogSize", "256", "--wiredTigerCacheSizeGB", "0.25"];
  const members = await Promise.all(
    Array.from({ length: size }, () => Mongod.start({ path, args: [...args, ...common] })),
  );
  const hosts = members.map(({ port }) => `127.0.0.1:${port}`);
  await members[0].client
    .db("admin")
    .command({ replSetInitiate: { _id: name, members: hosts.map((host, _id) => ({ _id, host })), settings } });
  const hello = (member) => member.client.db("admin").command({ hello: 1 });
  const primary = () =>
    eventually(async () => {
      const states = await Promise.all(members.map(hello));
      return (
        states.every((state) => state.isWritablePrimary || state.secondary) &&
        members[states.findIndex((state) => state.isWritablePrimary)]
      );
    });
  await primary();
  return { members, hosts, primary };
}
