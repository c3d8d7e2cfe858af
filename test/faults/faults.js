import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { acknowledgementOf } from "../support/collecting.js";
import { eventually } from "../support/wait.js";

/** MongoDB's codes for passing trouble that no list of retryable ones has, the code of Atlas, and one that is unknown. */
export const TRANSIENT_CODES = [90, 261, 264, 355, 406, 407, 412, 433, 449, 450, 453, 91331, 10045600, 8000, 987654];

/** The faults that can strike a deployment, by name. Each resolves once it is over. `watched` notes a stored event. */
export function faultsOf(deployment, { pick, pause, watched }) {
  const { collectors, evaluators, members, primary, diskFault } = deployment;
  const bounce = async (member, most) => {
    await member.kill();
    await pause(most);
    await member.start();
  };
  const spoilDisk = (kind) => async () => {
    writeFileSync(diskFault, kind);
    await pause(400);
    rmSync(diskFault);
  };
  const killAfterStored = (hasId) => async () => {
    const victim = await primary();
    await eventually(async () => (await acknowledgementOf(collectors[0], watched.next(hasId))) === "stored");
    await bounce(victim, 0);
    watched.confirm();
  };
  const garbleCursor = ({ config }) =>
    writeFileSync(join(config["data-dir"], "spool", "mongo.cursor"), "garbled garbled!");

  const faults = {
    "collector killed": () => deployment.restart(pick(collectors)),
    "cursor garbled": () => deployment.restart(pick(collectors), garbleCursor),
    "evaluator killed": () => deployment.restart(pick(evaluators)),
    "disk full": spoilDisk("full"),
    "fsync failed": spoilDisk("fsync"),
    "mongod killed": async () => bounce(await primary(), 500),
    "both killed": async () => Promise.all([bounce(await primary(), 300), deployment.restart(pick(collectors))]),
    "mongod killed right after stored": killAfterStored(false),
    "mongod killed right after stored, with an id": killAfterStored(true),
    async "mongod frozen"() {
      const victim = await primary();
      victim.freeze();
      await pause(1500);
      victim.thaw();
    },
    "connections cut": async () => (await primary()).relay.cutAll(),
    async "connection silent"() {
      const command = pick(["insert", "update", "find"]);
      await Promise.race(members.map(({ relay }) => relay.trap((bytes) => bytes.includes(`\x02${command}\0`))));
      for (const { relay } of members) relay.trap(() => false);
    },
    async "error codes"() {
      const victim = await primary();
      const data = { failCommands: ["insert", "update"], errorCode: pick(TRANSIENT_CODES), appName: "cuboid" };
      await victim.failPoint("failCommand", { activationProbability: 0.5 }, data);
      await pause(800);
      await victim.failPoint("failCommand", "off");
    },
  };
  if (members.length === 1) return faults;
  return {
    ...faults,
    async "majority missing"() {
      const kept = await primary();
      await Promise.all(members.filter((member) => member !== kept).map((member) => bounce(member, 3000)));
    },
  };
}
