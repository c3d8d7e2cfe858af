import { dirname, join } from "node:path";
import { MongoClient } from "mongodb";
import { Child } from "./child.js";
import { startReplicaSet } from "./replica-set.js";
import { freePort } from "./scratch.js";

async function startSetOfOne(path, name, role) {
  const { members, hosts } = await startReplicaSet({ name, size: 1, path, args: [role] });
  return { mongod: members[0], address: `${name}/${hosts}` };
}

/** A config server and two shards behind a mongos, from the programs beside the mongod at `path`. */
export async function startCluster(path) {
  const [config, ...shards] = await Promise.all([
    startSetOfOne(path, "config", "--configsvr"),
    startSetOfOne(path, "one", "--shardsvr"),
    startSetOfOne(path, "two", "--shardsvr"),
  ]);
  const port = await freePort();
  const args = ["--configdb", config.address, "--port", port, "--bind_ip", "127.0.0.1", "--nounixsocket", "--quiet"];
  const mongos = new Child(join(dirname(path), "mongos"), args);
  await mongos.printed((text) => text.includes("Waiting for connections"));
  const url = `mongodb://127.0.0.1:${port}`;
  const client = new MongoClient(url);
  for (const { address } of shards) await client.db("admin").command({ addShard: address });
  return {
    url,
    client,
    shards: shards.map(({ mongod }) => mongod),
    async stop() {
      await client.close();
      await mongos.kill();
      await Promise.all([config, ...shards].map(({ mongod }) => mongod.stop()));
    },
  };
}
