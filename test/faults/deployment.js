import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { healthOf } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { Relay } from "../support/relay.js";
import { QUICK_ELECTIONS, startReplicaSet } from "../support/replica-set.js";
import { freePort, scratchFolder } from "../support/scratch.js";
import { Server } from "../support/servers.js";

export const FRAGILE_DISK = ["--import", new URL("fragile-disk.js", import.meta.url).href];

const RECOVERY_MS = 25_000;

/** A former primary can hang in MongoDB's rollback while the others serve. An operator would restart it. */
async function restartStuck(members) {
  for (const member of members) {
    const { isWritablePrimary, secondary } = await member.client.db("admin").command({ hello: 1 });
    if (isWritablePrimary || secondary) continue;
    console.error(`restarting the member on port ${member.port}, which has not recovered`);
    await member.kill();
    await member.start();
  }
}

async function startDatabase(topology) {
  if (topology === "replica-set") {
    const set = await startReplicaSet({ name: "set", size: 3, settings: QUICK_ELECTIONS, relayed: true });
    const primary = () => set.primary(RECOVERY_MS).catch(() => restartStuck(set.members).then(() => set.primary()));
    return { ...set, primary, url: set.urlOf("storm") };
  }
  const mongod = await Mongod.start();
  mongod.relay = await Relay.start(mongod.port);
  const url = `mongodb://127.0.0.1:${mongod.relay.port}/storm`;
  return { members: [mongod], primary: async () => mongod, url, stop: () => mongod.stop() };
}

/** Two collectors and two evaluators on a "lone" mongod or a "replica-set", each member behind a relay. */
export async function deploy(topology, evaluatorConfig = {}) {
  const { members, primary, url, stop } = await startDatabase(topology);
  const diskFault = join(scratchFolder(), "fault");
  const start = (command, config) =>
    new Server(command, config, { nodeArgs: FRAGILE_DISK, env: { DISK_FAULT: diskFault } }).ready();
  const collector = async (acknowledge) => {
    const limits = { "spool-max-bytes": "4MiB", "acknowledge-timeout": "2s" };
    return start("collector", { "mongo-url": url, "http-port": await freePort(), acknowledge, ...limits });
  };
  const evaluator = async () =>
    start("evaluator", { "mongo-url": url, "evaluator-port": await freePort(), ...evaluatorConfig });
  const collectors = await Promise.all([collector("stored"), collector("spooled")]);
  const evaluators = await Promise.all([evaluator(), evaluator()]);
  const client = new MongoClient(url);

  return {
    members,
    primary,
    collectors,
    evaluators,
    diskFault,
    db: client.db(),

    /** Kills a server, and puts a new one with its settings in its place. */
    async restart(server, meanwhile) {
      await server.kill();
      meanwhile?.(server);
      const group = server.command === "collector" ? collectors : evaluators;
      group[group.indexOf(server)] = await start(server.command, server.config);
    },

    /** Writes all that could explain a stall to a file that outlives the run, and resolves to its path. */
    async saveState() {
      const orCause = (promise) => promise.catch((error) => String(error));
      const ask = (command) => Promise.all(members.map(({ client }) => orCause(client.db("admin").command(command))));
      const state = {
        health: await Promise.all(collectors.map((server) => orCause(healthOf(server)))),
        logs: [...collectors, ...evaluators].map(({ alive, lines, stderr }) => ({
          alive,
          lines: lines.slice(-50),
          stderr,
        })),
        members: await ask({ hello: 1 }),
        operations: await ask({ currentOp: 1, active: true }),
      };
      const path = join(mkdtempSync(join(tmpdir(), "cuboid-stall-")), "state.json");
      writeFileSync(path, JSON.stringify(state, null, 1));
      return path;
    },

    async stop() {
      await Promise.all([client.close(), ...[...collectors, ...evaluators].map((server) => server.kill())]);
      await stop();
    },
  };
}
